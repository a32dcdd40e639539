"use strict";
// Drives the page's controls. Users' text only ever goes into textContent or a data source.
(async () => {
  const { map: data, items, labels, colours } = JSON.parse(document.getElementById("data").textContent);
  const element = (id) => document.getElementById(id);
  const currentView = () => Number(element("view")?.value ?? 0);
  const format = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 });
  const largest = (layer, name) =>
    data.views.reduce((most, view) => view[layer][name].reduce((a, b) => Math.max(a, b), most), 1e-9);
  let plotView = null;
  const model = (name) => plotView.model.document.get_model_by_name(name);

  function classOf(scale, value) {
    // A value on a break belongs to the class farther from zero.
    return scale.breaks.filter((step) => (step < 0 ? value > step : value >= step)).length;
  }

  function drawRoads(view, measure) {
    const scale = data.scales[measure];
    const plain = measure === "each";
    const quiet = classOf(scale, 0);
    const classes = view.roads.flow.map((_, i) => (plain ? quiet : classOf(scale, view.roads[measure][i])));
    const order = classes.map((_, i) => i);
    order.sort((a, b) => scale.widths[classes[a]] - scale.widths[classes[b]]);
    const thinning = order.length > 10000 ? 0.6 : 1;
    const columns = {
      colour: order.map((i) => scale.colours[classes[i]]),
      width: order.map((i) => scale.widths[classes[i]] * thinning),
    };
    for (const [name, values] of Object.entries({ ...data.roads, ...view.roads })) {
      columns[name] = order.map((i) => values[i]);
    }
    model("roads").data = columns;
  }

  function only(columns, keep) {
    const entries = Object.entries(columns);
    return Object.fromEntries(entries.map(([name, values]) => [name, values.filter((_, i) => keep(i))]));
  }

  function drawPlaces(view, measure) {
    const { sites, zones, flights } = view;
    const scale = data.scales.each;
    const most = { site: largest("sites", "capacity"), zone: largest("zones", "trips"), flight: largest("flights", "flow") };
    const narrow = element("map").clientWidth < 600;
    const size = sites.capacity.map((c) => (c ? 7 + (narrow ? 7 : 13) * Math.sqrt(c / most.site) : 8));
    const marks = {
      ...sites,
      size,
      offset: size.map((s) => -s / 2 - 3),
      colour: sites.capacity.map((c) => (c ? colours.site : "white")),
      ink: sites.capacity.map((c) => (c ? colours.ink : "#667180")),
      state: sites.capacity.map((c) => (c ? `Built for ${format(c)} flights/h` : "Not built")),
    };
    const placed = (i) => sites.x[i] !== null;
    model("sites").data = only(marks, placed);
    const crowded = sites.name.length > (narrow ? 6 : 15);
    model("labels").data = only(marks, (i) => placed(i) && (sites.capacity[i] > 0 || !crowded));
    model("zones").data = only(
      {
        ...zones,
        size: zones.trips.map((trips) => 5 + (zones.x.length > 200 ? 13 : 22) * Math.sqrt(trips / most.zone)),
        colour: zones.each.map((value) => scale.colours[classOf(scale, value)]),
      },
      (i) => measure === "each" && zones.x[i] !== null,
    );
    // Many flights are drawn finer, or they would hide the roads.
    const widest = (narrow ? 1.6 : 3) * Math.min(1, Math.sqrt(12 / flights.flow.length));
    model("flights").data = only(
      { ...flights, width: flights.flow.map((flow) => widest * (0.25 + (0.75 * flow) / most.flight)) },
      (i) => element("show-flights").checked && flights.xs[i][0] !== null,
    );
  }

  function drawLegend({ title, breaks, colours: classes, widths }) {
    const heading = Object.assign(document.createElement("b"), { textContent: title });
    const keys = classes.map((colour, i) => {
      const [low, high] = [breaks[i - 1], breaks[i]];
      const key = document.createElement("span");
      const swatch = Object.assign(document.createElement("i"), { className: "line" });
      Object.assign(swatch.style, { background: colour, height: `${widths[i] + 2}px` });
      let text = "none";
      if (low !== undefined) text = high === undefined ? `${format(low)} or more` : `${format(low)} to ${format(high)}`;
      else if (high !== undefined) text = high < 0 ? `${format(high)} or less` : `under ${format(high)}`;
      key.append(swatch, text.replaceAll("-", "\u2212").replace("99.9", "100"));
      return key;
    });
    element("legend").replaceChildren(heading, ...keys);
  }

  function update() {
    for (const part of document.querySelectorAll("[data-view]")) {
      part.hidden = Number(part.dataset.view) !== currentView();
    }
    if (element("view-label")) element("view-label").textContent = labels[currentView()];
    if (!plotView) return;
    const measure = document.querySelector("[name=measure]:checked").value;
    drawRoads(data.views[currentView()], measure);
    drawPlaces(data.views[currentView()], measure);
    drawLegend(data.scales[measure]);
    if (element("show-basemap")) {
      model("basemap").visible = element("show-basemap").checked;
      element("credit").hidden = !element("show-basemap").checked;
    }
  }

  function fit() {
    // The same scale on both axes, with room for the labels of sites at the edge.
    if (!plotView) return;
    const { inner_width: width, inner_height: height, x_range, y_range } = plotView.model;
    if (!(width > 100 && height > 100)) return;
    const [left, bottom, right, top] = data.bounds;
    const perPixel = Math.max((right - left) / (width - 90), (top - bottom) / (height - 70)) || 1;
    for (const [range, middle, pixels] of [[x_range, (left + right) / 2, width], [y_range, (bottom + top) / 2 + 8 * perPixel, height]]) {
      const [start, end] = [middle - (perPixel * pixels) / 2, middle + (perPixel * pixels) / 2];
      range.setv({ start, end, reset_start: start, reset_end: end });
    }
  }

  document.addEventListener("input", update);
  // A canvas is not laid out again for paper, so a picture of it is printed instead.
  window.addEventListener("beforeprint", () => {
    if (!plotView) return;
    element("print-map")?.remove();
    element("map").after(Object.assign(plotView.export("png").canvas, { id: "print-map", style: "" }));
  });
  for (const item of items) {
    const [view] = await Bokeh.embed.embed_item(item);
    if (item.target_id === "map") plotView = view;
  }
  window.vertiplan = { fit, model, plotView };
  fit();
  update();
  document.body.dataset.ready = "true";
})();
