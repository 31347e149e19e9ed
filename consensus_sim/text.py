"""The import paths that release 1.0 gave to the modules behind `consensus_sim.reading`."""

import sys

from consensus_sim.files import decoding, numbers, source, table

sys.modules[f"{__name__}.decoding"] = decoding
sys.modules[f"{__name__}.numbers"] = numbers
sys.modules[f"{__name__}.source"] = source
sys.modules[f"{__name__}.table"] = table
