// Drawing, moving, reshaping and removing regions, with a mouse or a finger.
// An edit names the one region that it replaces, so two tabs never undo each other's work.

import { edit, edits } from "./server.js";

const element = (id) => document.getElementById(id);
const same = (first, second) => JSON.stringify(first) === JSON.stringify(second);
const [pad, layer] = ["pad", "regions"].map(element);
const REACH = 18; // screen pixels within which a press takes a handle

let size = null; // of the frame, in whose pixels the corners are given
let regions = []; // each has a kind and corners
let chosen = null;
let draft = null; // the corners of the region being drawn
let drag = null;

export function takeRegions(state) {
  if (drag || !(size = state.size ?? size)) return;
  regions = ["include", "ignore"].flatMap((kind) => state[kind].map((corners) => ({ kind, corners })));
  for (const { path, body } of edits.waiting) if (path === "regions") apply(body);
  show();
}

function apply({ kind, remove, add }) {
  const isSpent = (region) => region.kind === kind && [remove, add].some((one) => same(one, region.corners));
  regions = regions.filter((region) => !isSpent(region));
  if (add) regions.push({ kind, corners: add });
}

function change(kind, remove, add) {
  apply({ kind, remove, add });
  edit("regions", { kind, remove, add });
  show();
}

// ---- Showing ----

function shape(tag, attributes) {
  const node = document.createElementNS(layer.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

function scale() {
  return size[0] / (layer.getBoundingClientRect().width || size[0]);
}

function middles(corners) {
  const following = (place) => corners[(place + 1) % corners.length];
  return corners.map((corner, place) => corner.map((value, axis) => (value + following(place)[axis]) / 2));
}

function show() {
  chosen = regions.find((region) => same(region, chosen)) ?? null;
  const dots = (points, kind, r) => points.map(([cx, cy]) => shape("circle", { cx, cy, r: r * scale(), class: kind }));
  const shapes = regions.map((region) => {
    const corners = region === chosen && drag ? drag.corners : region.corners;
    return shape("polygon", { points: corners.join(" "), class: region.kind + (region === chosen ? " chosen" : "") });
  });
  if (chosen) {
    const corners = drag?.corners ?? chosen.corners;
    shapes.push(...dots(middles(corners), `${chosen.kind} middle`, 4), ...dots(corners, chosen.kind, 7));
  }
  if (draft) {
    const kind = element("kind").value;
    shapes.push(shape("polygon", { points: draft.join(" "), class: `${kind} draft` }), ...dots(draft, kind, 5));
  }
  layer.setAttribute("viewBox", `0 0 ${size.join(" ")}`);
  layer.replaceChildren(...shapes);
  element("draw").textContent = draft ? "Finish" : "Draw a region";
  element("draw").disabled = Boolean(draft) && draft.length < 3;
  element("undo").textContent = draft ? "Undo a corner" : chosen ? "Remove this region" : "Remove the last";
  element("undo").disabled = !(draft ?? regions).length;
  element("kind").disabled = false;
  element("cancel").hidden = !draft;
  element("hint").textContent = draft
    ? "Click or tap three corners or more. Then press Finish or Enter; Esc cancels."
    : chosen
      ? "Drag the region, or one of its corners. Drag a hollow dot to add a corner."
      : "Click or tap a region to move, reshape or remove it.";
  document.body.classList.toggle("drawing", Boolean(draft));
  document.body.classList.toggle("editing", Boolean(chosen));
}

// ---- Pointing ----

function pointOf({ clientX, clientY }) {
  const box = layer.getBoundingClientRect();
  return [((clientX - box.left) / box.width) * size[0], ((clientY - box.top) / box.height) * size[1]];
}

function onPicture(point) {
  return point.map((value, axis) => Math.round(Math.min(Math.max(value, 0), size[axis])));
}

function nearest(points, [x, y]) {
  const distances = points.map((point) => Math.hypot(point[0] - x, point[1] - y) / scale());
  const least = Math.min(...distances);
  return least <= REACH ? distances.indexOf(least) : -1;
}

function regionAt([x, y]) {
  const holds = (_, place) => layer.children[place].isPointInFill(new DOMPoint(x, y));
  const under = regions.filter(holds), area = (region) => {
    const box = layer.children[regions.indexOf(region)].getBBox();
    return box.width * box.height;
  };
  return under.sort((a, b) => area(a) - area(b))[0] ?? null; // so that one within another can be had
}

function shifted(corners, from, to) {
  const shift = [0, 1].map((axis) => {
    const values = corners.map((corner) => corner[axis]);
    const least = Math.min(0, -Math.min(...values)), most = Math.max(0, size[axis] - Math.max(...values));
    return Math.round(Math.min(Math.max(to[axis] - from[axis], least), most));
  });
  return corners.map(([x, y]) => [x + shift[0], y + shift[1]]);
}

function grab(point) {
  const corners = chosen?.corners ?? [], handle = nearest([...corners, ...middles(corners)], point);
  const place = handle % corners.length, isNew = handle >= corners.length;
  if (handle >= 0) return (to) => corners.toSpliced(place + isNew, isNew ? 0 : 1, onPicture(to));
  chosen = regionAt(point);
  return chosen && ((to) => shifted(chosen.corners, point, to));
}

pad.onpointerdown = (press) => {
  if (!size || press.button || !press.isPrimary || document.querySelector("[value=diagnostic]").checked) return;
  const point = pointOf(press);
  if (draft) {
    if (!same(onPicture(point), draft.at(-1))) draft.push(onPicture(point));
  } else {
    const follow = grab(point);
    drag = follow && { follow, press, corners: chosen.corners };
    if (drag) pad.setPointerCapture(press.pointerId);
  }
  show();
};

pad.onpointermove = (move) => {
  if (!drag || !move.isPrimary) return;
  drag.hasMoved ||= Math.hypot(move.clientX - drag.press.clientX, move.clientY - drag.press.clientY) > 4;
  if (drag.hasMoved) drag.corners = drag.follow(pointOf(move));
  show();
};

pad.onpointerup = pad.onpointercancel = ({ type }) => {
  if (!drag) return;
  const corners = type === "pointerup" && drag.corners, before = chosen;
  drag = null;
  if (!corners || same(corners, before.corners)) return show();
  chosen = { kind: before.kind, corners };
  change(before.kind, before.corners, corners);
};

// ---- Buttons and keys ----

function startDraft() {
  if (document.querySelector("[value=diagnostic]").checked) {
    document.querySelector("[value=overlay]").checked = true;
  }
  [draft, chosen] = [[], null];
  show();
}

function finish() {
  if (!(draft?.length >= 3)) return;
  const corners = draft;
  draft = null;
  change(element("kind").value, null, corners);
}

function cancel() {
  draft = chosen = drag = null;
  show();
}

function remove() {
  const region = chosen ?? regions.at(-1);
  if (draft) draft.pop();
  else if (region && !drag) change(region.kind, region.corners, null);
  show();
}

pad.ondblclick = finish;
element("draw").onclick = () => (draft ? finish() : startDraft());
element("undo").onclick = remove;
element("cancel").onclick = cancel;
element("kind").onchange = show;
document.addEventListener("keydown", (press) => {
  const act = { Enter: draft && finish, Escape: cancel, Delete: remove, Backspace: remove }[press.key];
  if (!act || !(draft || chosen) || element("viewer").open) return;
  press.preventDefault();
  act();
});
