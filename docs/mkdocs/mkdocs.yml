# MkDocs refuses a configuration that lies beside the pages, so this one has its own folder.
site_name: jaxfasc
site_description: Axon fasciculation and sorting in JAX
docs_dir: ..
site_dir: ../../site
exclude_docs: /mkdocs/
use_directory_urls: false # so that the site also opens from disk
watch: [../../README.md, ../../jaxfasc]

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/scaling.md
      - tutorials/conditions.md
      - tutorials/images.md
      - tutorials/own_energy.md
  - Simulating:
      - model.md
      - running.md
      - interface.md
      - analysis.md
      - theory.md
  - Your data:
      - tracks.md
      - comparing.md
      - prediction.md
      - images.md
      - lattice_tracks.md
      - fitting.md
      - formats.md
  - Your model:
      - extending.md
      - gradients.md
      - guidance_cue.md
      - survival.md
      - many_types.md
  - Background:
      - reproduction.md
      - performance.md
      - architecture.md
  - Reference:
      - reference/commands.md
      - reference/jaxfasc.md
      - reference/measure.md
      - reference/analysis.md
      - reference/theory.md
      - reference/tracks.md
      - reference/images.md
      - reference/plot.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # nothing is fetched from elsewhere
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.betterem
  - toc: { permalink: true }

hooks: [generated_pages.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            extensions: [shared_descriptions.py]
            docstring_section_style: list
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            filters: ["!^_", "^__call__$"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
