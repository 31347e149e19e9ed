# The paths of the pages are those in the repository; docs/building/hooks.py sees to that.
site_name: consensus-sim
use_directory_urls: false # So that the site opens from the disk.
hooks: [docs/building/hooks.py]

nav:
  - Overview: README.md
  - Tutorial: docs/tutorial.md
  - Glossary: docs/glossary.md
  - Manual:
      - docs/assess.md
      - docs/model.md
      - docs/options.md
      - docs/adversaries.md
      - docs/defence.md
      - docs/network-files.md
      - docs/tables.md
      - docs/scenarios.md
      - docs/results.md
      - docs/clusters.md
      - docs/plugins.md
      - docs/python.md
  - Reference:
      - reference/consensus_sim.md
      - reference/consensus_sim.plots.md
      - reference/consensus_sim.testing.md
      - reference/consensus_sim.modelling.md
      - reference/consensus_sim.reading.md
  - Background:
      - docs/algorithms.md
      - docs/performance.md
      - docs/paper.md
      - docs/architecture.md
      - CONTRIBUTING.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false # It would be fetched from the web.
extra_css: [docs/building/site.css]

markdown_extensions:
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences

plugins:
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/building/docstrings.py]
            show_root_heading: true
            show_root_full_path: false
            show_if_no_docstring: true
            show_source: false
            show_bases: false
            inherited_members: true
            members_order: source
            filters: ["!^_"]
