site_name: zinsrisk
site_description: The manual of zinsrisk, a nightly interest-rate risk batch

# Any warning fails the build.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The site must work from a file share, so it loads nothing from other hosts.
theme:
  name: material
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - search.highlight
plugins:
  - search
  - offline
extra_css:
  - development/site.css
hooks:
  - docs/development/offline_search.py
exclude_docs: |
  *.py
  __pycache__/

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      # The anchors that links use in plain Markdown.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

nav:
  - Contents: index.md
  - Getting started:
      - getting-started/installation.md
      - getting-started/tutorial.md
      - getting-started/your-bank.md
      - getting-started/zp-by-hand.md
      - getting-started/community-bank.md
      - getting-started/life-insurer.md
      - getting-started/bond-fund.md
  - Guides:
      - Set up:
          - guides/exports.md
          - guides/fetch.md
          - guides/limits.md
          - guides/stress.md
      - Each morning:
          - guides/report.md
          - guides/explain.md
          - guides/incidents.md
          - guides/audit.md
      - Analyse and decide:
          - guides/slices.md
          - guides/sql.md
          - guides/committee.md
          - guides/decisions.md
          - guides/immunisation.md
      - Insurers and funds:
          - guides/solvency.md
          - guides/benchmarks.md
      - Operate:
          - guides/operations.md
          - guides/schedule.md
          - guides/alerts.md
          - guides/performance.md
          - guides/cluster.md
          - guides/upgrading.md
  - Methods:
      - Risk measures:
          - methods/risk-measures.md
          - methods/credit-spreads.md
          - methods/model-gaps.md
      - Valuation:
          - methods/curves.md
          - methods/extrapolation.md
          - methods/instruments.md
          - methods/loans.md
          - methods/adjustable-rates.md
          - methods/options.md
      - Banking book:
          - methods/banking-book.md
          - methods/behaviour.md
          - methods/income.md
          - methods/irrbb.md
      - Validation:
          - methods/self-check.md
          - methods/peers.md
          - methods/backtests.md
          - methods/backtest-statistics.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/workspace.md
      - reference/inputs.md
      - reference/columns.md
      - reference/views.md
      - reference/glossary.md
  - Development:
      - development/contributing.md
      - development/architecture.md
      - development/extending.md
