// Everything from the server is shown through textContent or value, so names stay text.

import { takeRegions } from "./regions.js";
import { address, ask, edit, edits, sendEdits, sleep } from "./server.js";

const element = (id) => document.getElementById(id);
const player = new EventPlayer(element("viewer").querySelector(".player"), element("play"));

let last = null; // the latest state
let pages = []; // for each step back through the events, the ID before which they are shown
let shownEvents = "", shownImages = "";

function setText(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

function paint(canvas, picture) {
  [canvas.width, canvas.height] = [picture.width, picture.height];
  canvas.getContext("2d").drawImage(picture, 0, 0);
  picture.close();
}

// The next picture is asked for once the last is on screen, so a slow viewer builds no backlog.
async function followPictures() {
  const canvas = element("picture");
  for (let after = -1; ; ) {
    try {
      const view = document.querySelector("[name=view]:checked").value;
      const response = await ask("picture", { view, after });
      if (response.status === 204) continue;
      after = response.headers.get("Frame-Index");
      const picture = await createImageBitmap(await response.blob());
      await new Promise(requestAnimationFrame); // a hidden tab waits here
      paint(canvas, picture);
      canvas.dataset.view = view;
      element("stage").style.setProperty("--aspect", canvas.width / canvas.height);
    } catch {
      await sleep(1000);
    }
  }
}

async function followState() {
  for (;;) {
    let isAway = false;
    try {
      await sendEdits();
      const editsBefore = edits.count;
      const state = await (await ask("state", pages.length ? { before: pages.at(-1) } : {})).json();
      showState((last = state));
      if (edits.count === editsBefore) showSettings(state);
      await showImages(state);
    } catch (error) {
      isAway = true;
      const refusal = error.status === 403 ? `Refused. ${error.message}` : error.status && error.message;
      setText("status", refusal || (last?.outcome ?? "motionseg does not answer"));
      document.body.classList.remove("live");
    }
    showProblem(isAway);
    await sleep(400);
  }
}

function showState(state) {
  const texts = {
    source: state.source,
    status: state.outcome ?? state.status,
    rate: state.rate.toFixed(state.rate && state.rate < 1 ? 2 : 1),
    delay: `${Math.round(state.delay * 1000)} ms`,
    dropped: String(state.dropped),
    objects: String(state.objects),
  };
  for (const [id, text] of Object.entries(texts)) setText(id, text);
  document.body.classList.toggle("live", state.connected);
  showCameras(state);
  showEvents(state);
}

function showSettings(state) {
  const waiting = edits.waiting.findLast(({ path }) => path === "settings");
  element("sensitivity").value = (waiting?.body ?? state).sensitivity;
  element("sensitivity-value").value = element("sensitivity").valueAsNumber.toFixed(2);
  if (element("recipe").value !== state.recipe) element("recipe").value = state.recipe;
  const { path, is_saved: isSaved } = state.tuning;
  setText("saved", `The sensitivity and the regions ${isSaved ? "are" : "will be"} saved in ${path}, and loaded at each start.`);
  takeRegions(state);
}

function showProblem(isAway) {
  const count = edits.waiting.length, changes = count === 1 ? "1 change has" : `${count} changes have`;
  const lines = [
    isAway && count && `${changes} not reached motionseg. Keep this tab open, and it goes on trying.`,
    edits.refusal && `A change was refused: ${edits.refusal}`,
    last?.tuning.failure && `Your changes are in force, but could not be saved (${last.tuning.failure}).`,
    last?.problem === "no region" && "The regions leave nothing of the picture to watch.",
    last?.problem === "cannot write" && "Results cannot be written. Is the disk full?",
  ].filter(Boolean);
  setText("problem", lines.join(" "));
  element("problem").hidden = !lines.length;
}

async function showImages({ has_region_images: hasImages, size }) {
  element("images").hidden = element("image-hint").hidden = !hasImages;
  if (!hasImages || !size || shownImages === String(size)) return;
  paint(element("images"), await createImageBitmap(await (await ask("region-images")).blob()));
  shownImages = String(size);
}

function showCameras({ cameras, name }) {
  const tiles = element("cameras");
  tiles.hidden = cameras.length < 2;
  if (tiles.hidden) return;
  if (tiles.children.length !== cameras.length) {
    const parts = () => [make("img", { alt: "" }), make("span"), make("span")];
    tiles.replaceChildren(...cameras.map(() => make("a", { className: "card" }, ...parts())));
  }
  cameras.forEach((camera, place) => {
    const tile = tiles.children[place], [image, title, status] = tile.children;
    Object.assign(tile, { href: address("./", { camera: camera.name }), ariaCurrent: camera.name === name });
    [title.textContent, status.textContent] = [camera.name, camera.problem ?? (camera.objects ? "motion" : "quiet")];
    const moment = Math.floor(Date.now() / 2000);
    const source = address("picture", { camera: camera.name, view: "small", moment });
    if (camera.has_picture && image.complete && !document.hidden) image.src = source;
  });
}

function showEvents({ events, has_older: hasOlder, padding, has_clips: hasClips }) {
  element("newer").disabled = !pages.length;
  element("older").disabled = !hasOlder;
  const clips = hasClips ? `Each clip has ${padding} s more before and after.` : "Add --record events for clips.";
  setText("about-events", `The times are those of the motion itself. ${clips}`);
  if (shownEvents === (shownEvents = JSON.stringify(events))) return;
  const cards = events.map(({ id, clock, seconds, has_snapshot: hasSnapshot }) => {
    const file = (kind) => address(`event/${kind}`, { id, clock, over: seconds !== null });
    const event = { number: id, picture: hasSnapshot && file("snapshot"), clip: hasClips && file("clip") };
    const start = new Date(clock), length = seconds === null ? "going on" : lengthText(seconds);
    const lines = [start.toLocaleTimeString(), start.toLocaleDateString(), length];
    const onclick = () => {
      setText("event-title", lines.join(" · "));
      element("viewer").showModal();
      player.show(event);
      player.toggle();
    };
    return eventCard(event, lines, { onclick });
  });
  element("events").replaceChildren(...cards);
}

element("viewer").onclose = () => player.stop();
element("newer").onclick = () => pages.pop();
element("older").onclick = () => (pages = [...new Set([...pages, last.events.at(-1).id])]);

element("sensitivity").addEventListener("input", ({ target }) => {
  element("sensitivity-value").value = target.valueAsNumber.toFixed(2);
  edit("settings", { sensitivity: target.valueAsNumber });
});

element("copy").addEventListener("click", async ({ target }) => {
  element("recipe").select();
  // The clipboard API is missing on plain HTTP to another machine.
  const copied = await navigator.clipboard?.writeText(element("recipe").value).then(() => true, () => false);
  target.textContent = copied || document.execCommand("copy") ? "Copied" : "Press Ctrl-C";
  await sleep(1500);
  target.textContent = "Copy";
});

followPictures();
followState();
