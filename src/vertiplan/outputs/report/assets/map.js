"use strict";
// Draws the map, from what map_data.py gives. Users' text only ever goes into textContent or a data source.
const element = (id) => document.getElementById(id);
const format = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });

async function drawMap(item, data, colours, magnify = 1) {
  const [plotView] = await Bokeh.embed.embed_item(item);
  const model = (name) => plotView.model.document.get_model_by_name(name);
  const largest = (layer, name) =>
    data.views.reduce((most, view) => view[layer][name].reduce((a, b) => Math.max(a, b), most), 1e-9);
  let shownView = null;
  model("names").glyph.text_font_size = `${12 * magnify}px`;

  function classOf(scale, value) {
    // A value on a break belongs to the class farther from zero.
    return scale.breaks.filter((step) => (step < 0 ? value > step : value >= step)).length;
  }

  function drawRoads(view, measure) {
    const plain = !(measure in view.roads);
    const scale = data.scales[plain ? "flow" : measure];
    const { road, ...ends } = data.segments;
    const classes = road.map((r) => (plain ? 0 : classOf(scale, view.roads[measure][r])));
    const order = classes.map((_, i) => i);
    order.sort((a, b) => scale.widths[classes[a]] - scale.widths[classes[b]]);
    const thinning = order.length > 10000 || element("map").clientWidth < 600 ? 0.7 : 1;
    const columns = {
      colour: order.map((i) => scale.colours[classes[i]]),
      width: order.map((i) => scale.widths[classes[i]] * thinning),
    };
    for (const [name, values] of Object.entries(ends)) columns[name] = order.map((i) => values[i]);
    for (const [name, values] of Object.entries({ ...view.roads, name: data.road_names })) {
      columns[name] = order.map((i) => values[road[i]]);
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
    const most = { site: Math.max(largest("sites", "capacity"), ...sites.capacity, ...sites.before), zone: largest("zones", "trips"), flight: data.scales.widest_flight };
    const narrow = element("map").clientWidth < 600;
    const shown = sites.capacity.map((c, i) => Math.max(c, sites.before[i]));
    const marks = {
      ...sites,
      size: shown.map((c, i) => magnify * (c ? 7 + (narrow ? 5 : 10) * Math.sqrt(c / most.site) : sites.paint?.[i] ? 13 : 6)),
      alpha: shown.map((_, i) => (sites.paint?.[i] ? 1 : 0.45)),
      marker: sites.capacity.map((c, i) => ["inverted_triangle", "circle", "triangle"][1 + Math.sign(c - sites.before[i])]),
      colour: sites.capacity.map((c, i) => sites.paint?.[i] ?? (c ? colours.site : "white")),
      ink: shown.map((c) => (c ? colours.ink : "#667180")),
      state: sites.capacity.map((c) => (c ? `Built for ${format(c)} take-offs and landings an hour` : "Not built")),
    };
    model("sites").data = only(marks, (i) => sites.x[i] !== null);
    model("zones").data = only(
      {
        ...zones,
        size: zones.trips.map((trips) => 5 + (zones.x.length > 200 || narrow ? 11 : 20) * Math.sqrt(trips / most.zone)),
        colour: zones.each.map((value) => scale.colours[classOf(scale, value)]),
      },
      (i) => measure === "each" && zones.x[i] !== null,
    );
    // Many flights are drawn finer, or they would hide the roads.
    const widest = (narrow ? 3 : 5) * Math.min(1, Math.sqrt(12 / flights.trips.length));
    model("flights").data = only(
      { ...flights, width: flights.trips.map((trips) => 0.5 + (widest * trips) / most.flight) },
      (i) => element("show-flights").checked && measure !== "noise" && flights.trips[i] > 0,
    );
    if (element("flight-key")) element("flight-key").textContent = `Flights, up to ${format(largest("flights", "trips"))} trips an hour`;
    model("no_fly").data = view.no_fly;
    const bands = { ...view.noise, colour: view.noise.xs.map((_, i) => data.scales.noise.colours[i + 1]) };
    model("noise").data = only(bands, (i) => measure === "noise" && bands.xs[i].length > 0);
  }

  function scaleBar() {
    // A round distance of up to a fifth of the map's width, at its bottom left.
    const { x_range, y_range, inner_width: width } = plotView.model;
    const perPixel = (x_range.end - x_range.start) / width;
    if (!data.km_per_unit) return null;
    const most = (width / 5) * perPixel * data.km_per_unit;
    const unit = 10 ** Math.floor(Math.log10(most));
    const km = unit * [5, 2, 1].find((step) => step * unit <= most);
    const [x0, y] = [x_range.start + 14 * perPixel, y_range.start + 10 * perPixel];
    const x1 = x0 + km / data.km_per_unit;
    model("scale").data = { x0: [x0], x1: [x1], y: [y] };
    return { x: (x0 + x1) / 2, y, name: km < 1 ? `${format(1000 * km)} m` : `${format(km)} km`, ink: colours.ink, dx: 0, dy: -11 };
  }

  function drawLabels() {
    // Each name takes the first side of its site that is free. A site that is not built may go without.
    if (!(plotView.model.inner_width > 100)) return;
    const { x_range, y_range, inner_width: width, inner_height: height } = plotView.model;
    const sites = model("sites").data;
    const perPixel = (x_range.end - x_range.start) / width;
    const at = sites.x.map((x, i) => [(x - x_range.start) / perPixel, (y_range.end - sites.y[i]) / perPixel]);
    const taken = at.map(([x, y], i) => ({ x, y, w: sites.size[i] / 2, h: sites.size[i] / 2 }));
    const isFree = (a) =>
      a.x > a.w && a.x < width - a.w && a.y > a.h && a.y < height - a.h &&
      taken.every((b) => Math.abs(a.x - b.x) >= a.w + b.w || Math.abs(a.y - b.y) >= a.h + b.h);
    const placed = [scaleBar()].filter(Boolean);
    for (const i of at.map((_, i) => i).sort((a, b) => sites.size[b] - sites.size[a])) {
      const matters = sites.capacity[i] > 0 || sites.before[i] > 0;
      if (!matters && at.length > (width < 600 ? 6 : 15)) continue;
      const [w, h, r] = [magnify * (3.6 * sites.name[i].length + 3), magnify * 8, sites.size[i] / 2 + 3];
      const sides = [[0, -r - h], [0, r + h], [r + w, 0], [-r - w, 0], [w, -r - h], [-w, -r - h], [w, r + h], [-w, r + h]];
      const box = ([dx, dy]) => ({ x: at[i][0] + dx, y: at[i][1] + dy, w, h });
      const side = sides.find((one) => isFree(box(one))) ?? (matters ? sides[0] : null);
      if (!side) continue;
      taken.push(box(side));
      placed.push({ x: sites.x[i], y: sites.y[i], name: sites.name[i], ink: sites.ink[i], dx: side[0], dy: side[1] });
    }
    model("labels").data = Object.fromEntries(["x", "y", "name", "ink", "dx", "dy"].map((key) => [key, placed.map((one) => one[key])]));
  }

  function drawLegend({ title, breaks, range: [least, most], colours: classes, widths }) {
    const heading = Object.assign(document.createElement("b"), { textContent: title });
    const keys = classes.flatMap((colour, i) => {
      const [low, high] = [Math.max(breaks[i - 1] ?? least, least), most === null ? breaks[i] : Math.min(breaks[i] ?? most, most)];
      if (low > high || (low === high && high !== 0)) return [];
      const key = document.createElement("span");
      const swatch = Object.assign(document.createElement("i"), { className: "line" });
      Object.assign(swatch.style, { background: colour, height: `${widths[i] + 2}px` });
      const text = high === undefined ? `${format(low)} or more` : high === 0 && low === 0 ? "0" : `${format(low)} to ${format(high)}`;
      key.append(swatch, text.replaceAll("-", "\u2212").replace("99.9", "100"));
      return [key];
    });
    element("legend").replaceChildren(heading, ...keys);
  }

  const chosenMeasure = () => document.querySelector("[name=measure]:checked").value;

  function showPlaces(view) {
    shownView = view;
    drawPlaces(view, chosenMeasure());
    drawLabels();
  }

  function show(view) {
    drawRoads(view, chosenMeasure());
    showPlaces(view);
    drawLegend(data.scales[chosenMeasure()]);
    if (element("show-basemap")) {
      model("basemap").visible = element("show-basemap").checked;
      element("credit").hidden = !element("show-basemap").checked;
    }
  }

  function fit() {
    // The same scale on both axes, with room for the labels of sites at the edge.
    const { inner_width: width, inner_height: height, x_range, y_range } = plotView.model;
    if (!(width > 100 && height > 100)) return;
    const [left, bottom, right, top] = data.bounds;
    const perPixel = Math.max((right - left) / (width - 70), (top - bottom) / (height - 70)) || 1;
    for (const [range, middle, pixels] of [[x_range, (left + right) / 2 + 12 * perPixel, width], [y_range, (bottom + top) / 2, height]]) {
      const [start, end] = [middle - (perPixel * pixels) / 2, middle + (perPixel * pixels) / 2];
      range.setv({ start, end, reset_start: start, reset_end: end });
    }
  }

  for (const range of [plotView.model.x_range, plotView.model.y_range]) range.change.connect(drawLabels);
  // A canvas is not laid out again for paper, so a picture of it is printed instead.
  window.addEventListener("beforeprint", () => {
    element("print-map")?.remove();
    element("map").after(Object.assign(plotView.export("png").canvas, { id: "print-map", style: "" }));
  });
  const map = { fit, model, plotView, show, showPlaces, view: () => shownView };
  addTooltip(map);
  window.vertiplan = map;
  fit();
  return map;
}
