site_name: fdbss
strict: true
use_directory_urls: false # so that the pages open as files
theme:
  name: readthedocs
  highlightjs: false
extra_css: [manual.css]
hooks: [.ci/manual_links.py]
plugins:
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [.ci/manual_docstrings.py]
            show_source: false
            show_root_heading: true
            show_if_no_docstring: true
            inherited_members: true
            show_bases: false
            merge_init_into_class: true
            filters: ["!^_", "!TYPE_CHECKING"]
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
nav:
  - index.md
  - Using it:
      [walkthrough.md, recording.md, review.md, labels.md, transcripts.md, podcasts.md, live.md, results.md]
  - Research: [reproduction.md, comparing.md, method.md, training.md, benchmarks.md]
  - Reference: [command-line.md, python.md, reference.md, filter-format.md]
  - The project: [architecture.md, CONTRIBUTING.md, CHANGELOG.md]
