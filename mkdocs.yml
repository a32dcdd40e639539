site_name: vertiplan
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - For planners:
      - tutorial.md
      - reading.md
      - explore.md
      - glossary.md
      - scenario.md
      - travellers.md
      - service.md
      - worth.md
      - inputs.md
      - other-programs.md
      - open-data.md
      - openstreetmap.md
      - calibration.md
      - search.md
      - regions.md
      - robustness.md
      - results.md
  - For researchers:
      - model.md
      - methods.md
      - paper.md
      - validation.md
      - performance.md
  - For programmers:
      - python.md
      - api.md
      - development.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_source: false
            show_root_heading: true
            inherited_members: true
            show_if_no_docstring: true
            filters: ["!^_"]
