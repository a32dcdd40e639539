// Drives the report's controls.
(async () => {
  const { map: data, item, labels, colours } = JSON.parse(element("data").textContent);
  const currentView = () => Number(element("view")?.value ?? 0);
  const map = item ? await drawMap(item, data, colours) : null;

  function update() {
    for (const part of document.querySelectorAll("[data-view]")) {
      part.hidden = Number(part.dataset.view) !== currentView();
    }
    if (element("view-label")) element("view-label").textContent = labels[currentView()];
    map?.show(data.views[currentView()]);
  }

  document.addEventListener("input", update);
  update();
  document.body.dataset.ready = "true";
})();
