// Keeps the reader's place. Each entry of the browser's history remembers which sections are
// unfolded, and the browser then restores the scroll position by itself.
"use strict";
{
  document.body.classList.add("scripted");
  const sections = [...document.querySelectorAll("details[id]")];
  const target = (hash) => document.getElementById(hash.slice(1));

  function remember(address = location.href) {
    if (document.body.classList.contains("printing")) return;
    const open = sections.filter((section) => section.open).map((section) => section.id);
    history.replaceState({ open }, "", address);
  }

  function unfold(element) {
    for (let part = element?.closest("details"); part; part = part.parentElement.closest("details")) {
      part.open = true;
    }
  }

  function restore() {
    if (history.state?.open) {
      const open = new Set(history.state.open);
      for (const section of sections) section.open = open.has(section.id);
    } else {
      unfold(target(location.hash));
      target(location.hash)?.scrollIntoView();
      remember();
    }
  }

  addEventListener("click", (event) => {
    const link = event.target.closest("a[href^='#']");
    if (link) unfold(target(link.hash));
    const section = event.target.closest("summary")?.parentElement;
    if (!link && section?.id) {
      // The address follows the desk that is opened, so that it can be copied.
      const address = !section.open && section.matches(".desk-section") ? `#${section.id}` : undefined;
      setTimeout(remember, 0, address);
    }
  });
  addEventListener("popstate", restore);
  restore();
}
