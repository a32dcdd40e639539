// One tooltip, of the thing on top: a site, else a zone, else a road, else a flight.
const REACH = 4; // Pixels beyond a thing's edge.
const fixed = (value, places) => value.toLocaleString("en", { minimumFractionDigits: places, maximumFractionDigits: places });
const signed = (value) => `${Math.round(value) < 0 ? "\u2212" : "+"}${fixed(Math.abs(value), 0)}`;
const howMany = (value) => (value > 0 && value < 0.1 ? "under 0.1" : value < 100 ? format(value) : fixed(value, 0));

function pointerOn(map, event) {
  // Where it is in the map's coordinates, and how many of those make a pixel.
  const [box, { x_scale, y_scale }] = [element("map").getBoundingClientRect(), map.plotView.frame];
  const [left, top] = [event.clientX - box.left, event.clientY - box.top];
  const perPixel = Math.abs(x_scale.invert(left + 1) - x_scale.invert(left));
  return { x: x_scale.invert(left), y: y_scale.invert(top), left, top, perPixel };
}

function thingAt(map, { x, y, perPixel }) {
  function toLine(x0, y0, x1, y1) {
    const [dx, dy] = [x1 - x0, y1 - y0];
    const along = Math.min(Math.max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0), 1);
    return Math.hypot(x - x0 - along * dx, y - y0 - along * dy);
  }
  const toPoint = (own, i) => Math.hypot(x - own.x[i], y - own.y[i]);
  const toRoad = (own, i) => toLine(own.x0[i], own.y0[i], own.x1[i], own.y1[i]);
  const toTrack = ({ xs, ys }, i) => Math.min(...xs[i].slice(1).map((_, k) => toLine(xs[i][k], ys[i][k], xs[i][k + 1], ys[i][k + 1])));
  const layers = [["sites", "size", toPoint], ["zones", "size", toPoint], ["roads", "width", toRoad], ["flights", "width", toTrack]];
  const nearest = layers.map(([layer, size, distance]) => {
    const own = map.model(layer).data;
    let best = { layer, own, index: -1, centre: Infinity, edge: Infinity };
    for (let i = 0; i < own[size].length; i++) {
      const centre = distance(own, i) / perPixel;
      const edge = centre - own[size][i] / 2;
      if (edge <= REACH && centre <= best.centre) best = { layer, own, index: i, centre, edge };
    }
    return best;
  });
  // A site wins wherever it is in reach. Of the rest, what the pointer is on beats what it is near.
  const inReach = nearest.filter(({ index }) => index >= 0);
  return inReach.find(({ layer, edge }) => layer === "sites" || edge <= 0) ?? inReach[0];
}

function describe(map, { layer, own, index }) {
  const one = Object.fromEntries(Object.entries(own).map(([name, values]) => [name, values[index]]));
  if (layer === "sites") {
    const when = map.view().is_a_day ? " at the peak" : "";
    const use = `${howMany(one.flights)} flights an hour${when}, with a queue of ${fixed(one.delay_min, 1)} min`;
    return [one.name, one.state, ...(one.capacity > 0 ? [use] : []), ...(one.remark ? [one.remark] : [])];
  }
  if (layer === "zones") {
    return [one.zone, `${howMany(one.trips)} trips an hour. Each ${one.each < 0 ? "loses" : "saves"} ${fixed(Math.abs(one.each), 2)} min`];
  }
  if (layer === "flights") return [`${one.from} and ${one.to}`, `${howMany(one.trips)} trips an hour, on ${howMany(one.flights)} flights`];
  return [
    one.name,
    `${fixed(one.flow, 0)} trips an hour (${signed(one.change)}), ${fixed(one.use, 0)}% of capacity`,
    `Delay ${fixed(one.delay, 2)} min (${signed(one.slower)} s)`,
  ];
}

function addTooltip(map) {
  const tip = Object.assign(document.createElement("aside"), { id: "tooltip", role: "tooltip", hidden: true });
  element("map").append(tip);
  function follow(event) {
    const at = pointerOn(map, event);
    const isDragging = event.type === "pointermove" && event.buttons;
    const thing = isDragging ? null : thingAt(map, at);
    tip.hidden = !thing;
    if (!thing) return;
    const lines = describe(map, thing);
    tip.replaceChildren(...lines.map((textContent, i) => Object.assign(document.createElement(i ? "span" : "b"), { textContent })));
    const { clientWidth: width, clientHeight: height } = element("map");
    tip.style.left = `${Math.max(Math.min(at.left + 14, width - tip.offsetWidth - 4), 4)}px`;
    tip.style.top = `${at.top + 14 + tip.offsetHeight > height ? at.top - 14 - tip.offsetHeight : at.top + 14}px`;
  }
  for (const kind of ["pointermove", "pointerdown"]) element("map").addEventListener(kind, follow, true);
  element("map").addEventListener("pointerleave", (event) => (tip.hidden ||= event.pointerType !== "touch"));
  element("map").addEventListener("wheel", () => (tip.hidden = true), { capture: true, passive: true });
}
