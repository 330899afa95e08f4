"""An MkDocs hook that lets the manual's search work when its pages are opened as files.

The theme searches in a web worker, which browsers do not load from a `file:` address. Its `offline`
plugin gets round that with a script from another host. This hook supplies a local script instead,
which starts the worker from a copy of its source.
"""

import json
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority

# The plugin adds its own script unless one has "iframe-worker" in its name.
SCRIPT = "assets/javascripts/instead-of-iframe-worker.js"
TEMPLATE = """if (location.protocol === "file:") {
  const source = URL.createObjectURL(new Blob([SOURCE], { type: "text/javascript" }));
  window.Worker = class extends Worker {
    constructor() { super(source); }
  };
}
"""


@event_priority(100)
def on_config(config: MkDocsConfig) -> None:
    """Make every page load the script, before the `offline` plugin looks for one."""
    config.extra["polyfills"] = [SCRIPT]


def on_post_build(config: MkDocsConfig) -> None:
    """Write the script, with the source of the theme's search worker inside it."""
    site = Path(config.site_dir)
    [worker] = site.glob("assets/javascripts/workers/search.*.min.js")
    source = json.dumps(worker.read_text("utf-8"))
    (site / SCRIPT).write_text(TEMPLATE.replace("SOURCE", source), "utf-8")
