import consensus_sim as cs
from consensus_sim.runtime import clock


def test_what_is_untimed_is_left_out_of_an_adversarys_seconds(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock.time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(clock._PAUSES, "seconds", 0.0)

    def importing(problem, rng):
        now[0] += 1
        with cs.untimed():
            now[0] += 10
            with cs.untimed():
                now[0] += 100
        return ()

    assert cs.attack("ring:6", 1, importing).seconds == 1
