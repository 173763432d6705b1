// It follows events.js. Names come from files, so they only ever enter the page as text.
const find = (selector) => document.querySelector(selector);
const scan = JSON.parse(find("#data").textContent);
const filters = find("#filters").elements;
const stage = find("#stage"), player = new EventPlayer(stage, find("#play"));
const PAGE_LENGTH = 60, DAY = 86400, NO_CLOCK = "no clock";

// A moment is seconds on the camera's own clock, or from the start of its footage without one.
const events = scan.events.map((event, place) => {
  const file = scan.files[event.file], moment = file.begins + event.start;
  const length = event.end - event.start, cells = BigInt(`0x${event.cells}`);
  return { ...event, number: place + 1, file, moment, length, cells, day: dayOf(file, moment) };
});
const rows = timelineRows();
let matching = events, current, page = 0, region = null;

function counted(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

function dayOf(file, moment) {
  return file.hasClock ? new Date(1000 * moment).toISOString().slice(0, 10) : NO_CLOCK;
}

function timeOfDay(event) {
  return event.file.hasClock ? event.moment % DAY : event.moment;
}

// ---- The timeline: a row for each camera and day ----

function timelineRows() {
  const found = new Map();
  const add = (file, moment, length, kind, event) => {
    const cycle = file.hasClock ? DAY : Infinity;
    for (let from = moment; from < moment + length; from += cycle - (from % cycle)) {
      const day = dayOf(file, from), key = JSON.stringify([day, file.camera]), start = from % cycle;
      if (!found.has(key)) found.set(key, { day, camera: file.camera, recorded: [], events: [] });
      const end = Math.min(start + moment + length - from, cycle);
      found.get(key)[kind].push({ start, end, event });
    }
  };
  for (const file of scan.files) add(file, file.begins, file.duration, "recorded");
  for (const event of events) add(event.file, event.moment, event.length, "events", event);
  return [...found.keys()].sort().map((key) => found.get(key));
}

function buildTimeline(group, heading) {
  const spans = group.flatMap((row) => row.recorded);
  if (!spans.length) return;
  const first = spans.reduce((least, span) => Math.min(least, span.start), Infinity);
  const last = spans.reduce((most, span) => Math.max(most, span.end), 0);
  // Four steps of a round length.
  const steps = [1, 5, 15, 30, 60, 300, 900, 1800, 3600, 7200, 10800, 21600];
  const fits = (step) => first - (first % step) + 4 * step >= last;
  const step = steps.find(fits) ?? Math.ceil(last / 14400) * 3600;
  const left = Math.min(first - (first % step), Math.max(0, DAY - 4 * step)), width = 4 * step;
  const ticks = [0, 1, 2, 3, 4].map((n) => timeText(left + n * step).slice(0, step < 60 ? 8 : -3));
  const axis = make("div", {}, ...ticks.map((tick) => make("span", {}, tick)));
  find("#timeline").append(make("div", { className: "row axis" }, make("span", {}, heading), axis));
  for (const row of group) {
    const name = row.day === NO_CLOCK ? row.camera : `${row.day} · ${row.camera}`;
    const line = make("div", { className: "row" }, make("span", {}, name));
    line.insertAdjacentHTML(
      "beforeend",
      `<svg viewBox="${left} 0 ${width} 1" preserveAspectRatio="none"><path class="recorded"/>
      <path class="filtered"/><path class="shown"/><path class="current"/></svg>`,
    );
    row.svg = line.lastChild;
    row.svg.onclick = (click) => {
      const box = row.svg.getBoundingClientRect();
      const time = left + (width * (click.clientX - box.left)) / box.width;
      const distance = (span) => Math.max(span.start - time, time - span.end);
      const spans = row.events.filter((span) => span.event.matches);
      if (spans.length) select(spans.sort((a, b) => distance(a) - distance(b))[0].event, true);
    };
    paint(row, "recorded", row.recorded);
    find("#timeline").append(line);
  }
}

function paint(row, kind, spans) {
  const bars = spans.map(({ start, end }) => `M${start} 0H${end}V1H${start}Z`);
  row.svg?.querySelector(`.${kind}`).setAttribute("d", bars.join(""));
}

// ---- Filters ----

function applyFilters() {
  const within = (value, low, high) => !(value < low.valueAsNumber || value > high.valueAsNumber);
  const from = filters.from.valueAsNumber / 1000, until = filters.until.valueAsNumber / 1000;
  const isInTime = ({ start, end }) =>
    from > until ? !(end < from && start > until) : !(end < from || start > until); // 22:00 to 06:00 is a night
  const timely = new Set();
  for (const row of rows.filter(({ day }) => [day, ""].includes(filters.day.value))) {
    for (const span of row.events.filter(isInTime)) timely.add(span.event);
  }
  for (const event of events) {
    event.matches =
      [event.file.camera, ""].includes(filters.camera.value) &&
      timely.has(event) &&
      within(event.length, filters.shortest, filters.longest) &&
      within(event.size, filters.smallest, filters.largest) &&
      (!region || (region.camera === event.file.camera && (region.cells & event.cells) > 0n));
  }
  matching = events.filter((event) => event.matches);
  for (const row of rows) {
    paint(row, "shown", row.events.filter((span) => span.event.matches));
    paint(row, "filtered", row.events.filter((span) => !span.event.matches));
  }
  showPage(0);
  // With no match the last picture stays, so that another region can be drawn on it.
  select(current?.matches ? current : (matching[0] ?? current), false);
}

function setRegion(corners) {
  region = null;
  find("#region").hidden = !corners;
  if (!corners) return;
  const sides = (axis) => corners.map((corner) => corner[axis]).sort((a, b) => a - b);
  const [[left, right], [top, bottom]] = [0, 1].map(sides), [columns, lines] = scan.grid;
  region = { camera: current.file.camera, cells: 0n };
  for (let y = Math.floor(top * lines); y <= bottom * lines; y++) {
    for (let x = Math.floor(left * columns); x <= right * columns; x++) {
      region.cells |= 1n << BigInt(y * columns + x);
    }
  }
  const inset = [top, 1 - right, 1 - bottom, left].map((share) => `${100 * share}%`);
  find("#region").style.inset = inset.join(" ");
}

function setDrawing(isOn) {
  stage.classList.toggle("drawing", isOn);
  find("#draw").setAttribute("aria-pressed", isOn);
  if (isOn) player.stop();
}

stage.onpointerdown = (press) => {
  if (!stage.classList.contains("drawing")) return;
  const box = stage.getBoundingClientRect(), inside = (share) => Math.min(Math.max(share, 0), 0.999);
  const place = (pointer) =>
    [(pointer.clientX - box.left) / box.width, (pointer.clientY - box.top) / box.height].map(inside);
  stage.setPointerCapture(press.pointerId);
  stage.onpointermove = (move) => setRegion([place(press), place(move)]);
  stage.onpointerup = stage.onpointercancel = () => {
    stage.onpointermove = stage.onpointerup = stage.onpointercancel = null;
    setDrawing(false);
    applyFilters();
  };
  stage.onpointermove(press);
};

// ---- The list and the viewer ----

function showPage(number) {
  page = number;
  const first = page * PAGE_LENGTH, shown = matching.slice(first, first + PAGE_LENGTH);
  find("#cards").replaceChildren(...shown.map(card));
  const total = counted(matching.length, "event");
  const part = matching.length > PAGE_LENGTH ? `${first + 1} to ${first + shown.length} of ` : "";
  find("#count").textContent = part + total + (matching.length < events.length ? " after filtering" : "");
  find("#earlier").disabled = page === 0;
  find("#later").disabled = first + PAGE_LENGTH >= matching.length;
}

function card(event) {
  const when = `${event.file.hasClock ? event.day : ""} ${timeText(timeOfDay(event))}`;
  const onclick = () => {
    select(event, true);
    stage.scrollIntoView({ block: "nearest" });
  };
  const lines = [when, `${lengthText(event.length)} · ${event.file.camera}`];
  return eventCard(event, lines, { ariaCurrent: event === current, onclick });
}

function select(event, plays) {
  find("#viewer").hidden = !event;
  if (!event) return;
  const place = matching.indexOf(event), { file } = event;
  find(".card[aria-current=true]")?.setAttribute("aria-current", false);
  current = event;
  if (place >= 0 && Math.floor(place / PAGE_LENGTH) !== page) showPage(Math.floor(place / PAGE_LENGTH));
  find(`#event-${event.number}`)?.setAttribute("aria-current", true);
  for (const row of rows) paint(row, "current", row.events.filter((span) => span.event === event));
  find("#previous").disabled = place <= 0;
  find("#next").disabled = place + 1 >= matching.length;
  const when = file.hasClock ? `${event.day} ${timeText(timeOfDay(event))} ${file.zone ?? ""} · ` : "";
  find("#title").textContent = `Event ${event.number} · ${when}${file.camera}`;
  const largest = `the largest covers ${counted(event.size, "pixel")}`;
  find("#facts").textContent = `${lengthText(event.length)}, ${counted(event.objects, "object")}; ${largest}`;
  const note = file.replaced ? ", which has since been recorded over" : "";
  find("#source").textContent = `At ${timeText(event.start)} in ${file.path}${note}`;
  player.show(event);
  if (plays) player.toggle();
}

function step(by) {
  const event = matching[matching.indexOf(current) + by];
  if (!event) return;
  select(event, true);
  const isBeside = getComputedStyle(find("#viewer")).position === "sticky";
  if (isBeside) find(`#event-${event.number}`).scrollIntoView({ block: "nearest" });
}

// ---- Putting it together ----

function listProblems() {
  const items = (remarks, className) =>
    Object.entries(remarks).map(([path, lines]) => make("li", { className }, `${path}: ${lines.join("; ")}`));
  const failed = items(scan.failed, "failed"), flawed = items(scan.warnings, "flawed");
  find("#problems").hidden = !(failed.length + flawed.length);
  find("#problems").open = failed.length > 0;
  find("#problems summary").textContent =
    `${counted(failed.length, "file")} failed, and ${counted(flawed.length, "file")} had warnings`;
  for (const item of [...failed, ...flawed]) find("#problems ul").append(item);
}

const distinct = (values) => [...new Set(values)].sort();
const cameras = distinct(scan.files.map((file) => file.camera));
const footage = scan.files.reduce((sum, file) => sum + file.duration, 0);
find("#summary").textContent =
  `${counted(events.length, "event")} in ${timeText(footage)} of footage: ` +
  `${counted(scan.files.length, "file")} from ${counted(cameras.length, "camera")}`;
if (scan.highlights) Object.assign(find("#highlights"), { href: scan.highlights, hidden: false });
for (const camera of cameras) filters.camera.add(new Option(camera, camera));
for (const day of distinct(rows.map((row) => row.day))) filters.day.add(new Option(day, day));
find("#filtering").open = innerWidth > 800;
listProblems();
buildTimeline(rows.filter((row) => row.day !== NO_CLOCK), "Time of day");
buildTimeline(rows.filter((row) => row.day === NO_CLOCK), "No clock: time from the start");

find("#filters").oninput = find("#filters").onchange = applyFilters;
find("#filters").onsubmit = (submit) => submit.preventDefault();
find("#clear").onclick = () => {
  find("#filters").reset();
  setRegion(null);
  applyFilters();
};
find("#draw").onclick = () => {
  setDrawing(!stage.classList.contains("drawing"));
  setRegion(null);
  applyFilters();
};
find("#previous").onclick = () => step(-1);
find("#next").onclick = () => step(1);
player.clip.onplaying = () => setDrawing(false);
find("#earlier").onclick = () => showPage(page - 1);
find("#later").onclick = () => showPage(page + 1);
document.onkeydown = (press) => {
  const by = { ArrowRight: 1, j: 1, ArrowLeft: -1, k: -1 }[press.key];
  const plays = press.key === " " && press.target.matches("body, .card, #previous, #next");
  const isTyping = press.target.matches("input, select");
  if (isTyping || press.ctrlKey || press.metaKey || press.altKey || !(by || plays)) return;
  press.preventDefault();
  if (by) step(by);
  else if (current) player.toggle();
};
applyFilters();
