// Sends the controls' commands, and shows the server's panels. Users' text only ever goes into textContent.
(async () => {
  const { map: data, item, colours } = JSON.parse(element("data").textContent);
  const make = (tag, properties = {}, ...children) => {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  };
  const BADGES = { waiting: "Working…", estimate: "Quick estimate", certified: "Certified", failed: "No answer", ended: "Not connected" };
  let [socket, isPinned, isBusy, revision] = [null, false, false, null];

  function send(command) {
    element("message").hidden = true;
    if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(command));
  }

  function mark(kind) {
    document.body.dataset.figures = kind;
    element("badge").textContent = BADGES[kind];
    element("pin").disabled = !isPinned && kind !== "certified";
    showWork();
  }

  function showWork() {
    const isSolving = ["waiting", "estimate"].includes(document.body.dataset.figures);
    // A quick answer needs no bar, which would only make the list jump.
    element("work").hidden = !isBusy && !(isSolving && element("work").dataset.isSlow);
    element("stop").hidden = !isBusy;
  }

  const map = item ? await liveMap(item, data, colours, send) : null;

  function siteRow(site, number) {
    const on = (what, more) => send({ do: what, site: number, ...more });
    const size = make("select", { ariaLabel: `Size of ${site.name}`, onchange: () => on("size", { level: Number(size.value) }) });
    size.append(...site.sizes.map(([value, textContent]) => make("option", { value, textContent })));
    const lock = make("input", { type: "checkbox", ariaLabel: `Lock ${site.name}`, onchange: () => on(lock.checked ? "lock" : "unlock") });
    const name = make("input", { type: "text", ariaLabel: "Name of the added site", onchange: () => on("rename", { name: name.value }) });
    const remove = make("button", { textContent: "×", ariaLabel: `Remove ${site.name}`, onclick: () => on("remove") });
    const first = make("td", { className: "text" }, ...(site.is_added ? [name, remove] : [site.name]), make("small"));
    return make("tr", {}, first, make("td", {}, size), make("td", {}, lock));
  }

  function showSites(sites) {
    // A row stays while it is of the same site, so that the keyboard keeps its place.
    const body = element("sites").tBodies[0];
    while (body.rows.length > sites.length) body.lastChild.remove();
    sites.forEach((site, number) => {
      const identity = JSON.stringify([site.is_added || site.name, site.x, site.y]);
      if (body.rows[number]?.dataset.identity !== identity) {
        const made = siteRow(site, number);
        made.dataset.identity = identity;
        body.rows[number] ? body.rows[number].replaceWith(made) : body.append(made);
      }
      const row = body.rows[number];
      const [size, lock, name] = ["select", "[type=checkbox]", "[type=text]"].map((part) => row.querySelector(part));
      Object.assign(size, { value: site.level, ariaLabel: `Size of ${site.name}` });
      Object.assign(lock, { checked: site.is_locked, ariaLabel: `Lock ${site.name}` });
      if (name) name.value = site.name;
      row.querySelector("small").textContent = "";
      row.className = site.level ? "built" : "";
    });
  }

  const list = (id, texts) => element(id).replaceChildren(...texts.map((textContent) => make("li", { textContent })));
  let [dragged, askedAt] = [null, 0];
  const panels = {
    tab: ({ key }) => sessionStorage.setItem("vertiplan-tab", key),
    controls(panel) {
      showSites(panel.sites);
      for (const slider of document.querySelectorAll("[data-setting]")) {
        const value = panel.settings[slider.id];
        const text = slider.id === "budget" ? panel.budget : `${Math.round(100 * value)}%`;
        if (slider !== dragged) slider.value = value ?? slider.max;
        slider.ariaValueText = element(`${slider.id}-text`).textContent = text;
      }
      if (element("period")) element("period").value = panel.period ?? "";
      list("broken", panel.broken);
      element("broken").hidden = !panel.broken.length;
      element("undo").disabled = !panel.can_undo;
      isPinned = panel.is_pinned;
      element("pin").textContent = isPinned ? "Unpin" : "Pin";
      if (panel.revision === revision) return; // A command was refused, and nothing has changed.
      [revision, isBusy, askedAt] = [panel.revision, false, performance.now()];
      delete element("work").dataset.isSlow;
      mark("waiting");
      map?.showSites(panel.sites);
    },
    figures({ kind, verdict, tiles, routes, cautions }) {
      element("verdict").textContent = verdict;
      element("tiles").replaceChildren(...tiles.map(({ key, name, value, text, change }) => {
        const figure = make("dd", { className: "figure", textContent: kind === "estimate" && key !== "cost" ? `≈ ${text}` : text });
        Object.assign(figure.dataset, { key, value });
        return make("div", {}, make("dt", { textContent: name }), figure, make("dd", { className: "change", textContent: change }));
      }));
      if (kind !== "estimate") {
        const cells = (row, tag) => row.map((textContent, i) => make(tag, { textContent, className: i < 2 ? "text" : "" }));
        element("routes").replaceChildren(...(routes ?? []).map((row, i) => make("tr", {}, ...cells(row, i ? "td" : "th"))));
        list("cautions", cautions ?? []);
      }
      mark(kind);
    },
    map(panel) {
      map.showTraffic(panel);
      document.body.dataset.drawn = panel.revision;
    },
    next(panel) {
      const { rows } = element("sites").tBodies[0];
      for (const { site, text } of panel.sites) rows[site].querySelector("small").textContent = `${text} ${panel.unit}`;
      map?.showNext(panel);
    },
    busy({ is_busy }) {
      isBusy = is_busy;
      panels.progress({ task: "Starting", done: null, total: null });
    },
    progress({ task, done, total }) {
      element("task").textContent = done === null ? task : `${task}: ${howMany(done)}${total ? ` of ${howMany(total)}` : ""}`;
      total ? Object.assign(element("bar"), { max: total, value: done }) : element("bar").removeAttribute("value");
      if (performance.now() - askedAt > 1500) element("work").dataset.isSlow = "true";
      showWork();
    },
    message({ text, is_trouble }) {
      Object.assign(element("message"), { textContent: text, hidden: false }).classList.toggle("bad", is_trouble);
      element("message").scrollIntoView({ block: "nearest" });
    },
  };

  for (const id of ["best", "next", "undo", "save", "stop"]) element(id).onclick = () => send({ do: id });
  element("pin").onclick = () => send({ do: isPinned ? "unpin" : "pin" });
  element("period")?.addEventListener("change", ({ target }) => send({ do: "period", period: target.value === "" ? null : Number(target.value) }));
  for (const slider of document.querySelectorAll("[data-setting]")) {
    slider.oninput = () => {
      dragged = slider;
      // The budget's last stop is no limit at all.
      const isUnlimited = slider.id === "budget" && Number(slider.value) > slider.max - slider.step / 2;
      send({ do: "set", what: slider.id, value: isUnlimited ? null : Number(slider.value) });
    };
    slider.onblur = () => (dragged = null);
  }
  document.addEventListener("keydown", (event) => {
    if (!(event.ctrlKey || event.metaKey) || event.key !== "z" || event.target.type === "text") return;
    event.preventDefault();
    dragged = null;
    send({ do: "undo" });
  });
  element("undo").addEventListener("click", () => (dragged = null));

  const query = new URLSearchParams({ token: new URLSearchParams(location.search).get("token"), tab: sessionStorage.getItem("vertiplan-tab") ?? "" });
  socket = new WebSocket(`ws://${location.host}/socket?${query}`);
  socket.onmessage = (event) => {
    const panel = JSON.parse(event.data);
    panels[panel.panel](panel);
    document.body.dataset.revision = revision;
  };
  socket.onclose = () => {
    isBusy = false;
    mark("ended");
    panels.message({ text: "vertiplan explore has stopped. If it is still running, reload this page.", is_trouble: true });
  };
})();
