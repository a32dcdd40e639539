// The report's map, with sites that follow the controls at once, and that take clicks and keys.
const DRAG = 5; // Pixels that a pointer may move in a click.
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

async function liveMap(item, data, colours, send) {
  const magnify = parseFloat(getComputedStyle(document.documentElement).fontSize) / 12;
  const map = await drawMap(item, data, colours, magnify);
  const surface = element("map");
  let [sites, next] = [[], new Map()];

  function view() {
    // The sites as they are asked for, over the traffic of the last plan that was solved.
    const solved = data.views[0];
    const figure = (site, name) => solved.sites[name][solved.sites.name.indexOf(site.name)] ?? 0;
    const columns = {
      name: (site) => site.name,
      x: (site) => site.x,
      y: (site) => site.y,
      capacity: (site) => site.capacity,
      before: (site) => site.pinned ?? site.capacity,
      flights: (site) => figure(site, "flights"),
      delay_min: (site) => figure(site, "delay_min"),
      paint: (_, number) => next.get(number)?.colour ?? null,
      remark: (site, number) => [next.get(number)?.remark, site.is_locked && "Locked"].filter(Boolean).join(". "),
      number: (_, number) => number,
    };
    return { ...solved, sites: Object.fromEntries(Object.entries(columns).map(([name, of]) => [name, sites.map(of)])) };
  }

  function click(at) {
    const thing = thingAt(map, at);
    send(thing?.layer === "sites" ? { do: "cycle", site: thing.own.number[thing.index] } : { do: "add", x: at.x, y: at.y });
  }

  let pressed = null;
  surface.addEventListener("pointerdown", (event) => (pressed = event), true);
  surface.addEventListener("pointerup", (event) => {
    const isOnTool = event.composedPath().some((part) => part.className?.includes?.("bk-Toolbar"));
    const isStill = pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) <= DRAG;
    if (isStill && event.button === 0 && !isOnTool) click(pointerOn(map, event));
    pressed = null;
  }, true);

  const cross = Object.assign(document.createElement("div"), { id: "cross" });
  Object.assign(cross.style, { left: "50%", top: "50%" });
  surface.append(cross);
  Object.assign(surface, { tabIndex: 0, role: "application" }).setAttribute("aria-describedby", "hint");
  surface.addEventListener("keydown", (event) => {
    if (event.target !== surface || !(event.key in ARROWS || event.key === "Enter")) return;
    event.preventDefault();
    const [[right, down], box] = [ARROWS[event.key] ?? [0, 0], surface.getBoundingClientRect()];
    const within = (value, most) => Math.min(Math.max(value, 0), most);
    const [now, step] = [cross.getBoundingClientRect(), event.shiftKey ? 40 : 8];
    const left = within(now.left + now.width / 2 - box.left + step * right, box.width);
    const top = within(now.top + now.height / 2 - box.top + step * down, box.height);
    Object.assign(cross.style, { left: `${left}px`, top: `${top}px` });
    const place = { clientX: box.left + left, clientY: box.top + top };
    surface.dispatchEvent(new PointerEvent("pointermove", place));
    if (event.key === "Enter") click(pointerOn(map, place));
  });

  const key = Object.assign(document.createElement("span"), { id: "map-key" });
  document.querySelector(".keys").append(key);
  document.querySelector(".controls").addEventListener("input", () => map.show(view()));
  map.show(view());
  return {
    showSites(asked) {
      [sites, next] = [asked, new Map()];
      key.textContent = sites.some((site) => site.pinned !== null) ? "Against the pinned plan. ▲ Added or grown ▼ Dropped or shrunk" : "";
      map.showPlaces(view());
    },
    showTraffic({ views, scales }) {
      Object.assign(data, { views, scales });
      map.show(view());
    },
    showNext(found) {
      next = new Map(found.sites.map((one) => [one.site, { ...one, remark: `It would add ${one.text} ${found.unit}` }]));
      key.replaceChildren(...found.key.flatMap(([text, background]) => {
        const dot = Object.assign(document.createElement("i"), { className: "dot built" });
        dot.style.background = background;
        return [dot, `${text} `];
      }), "(darker is more)");
      map.showPlaces(view());
    },
  };
}
