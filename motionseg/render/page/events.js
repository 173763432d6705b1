"use strict";

// The view of events that the pages of `scan` and `live` share. Names only ever enter it as text.

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function timeText(seconds) {
  const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
  return parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}

function lengthText(seconds) {
  return seconds < 60 ? `${seconds.toFixed(1)} s` : timeText(seconds);
}

function eventCard({ number, picture }, lines, properties) {
  return make(
    "button",
    { className: "card", id: `event-${number}`, ...properties },
    picture ? make("img", { loading: "lazy", alt: `Event ${number}`, src: picture }) : "",
    ...lines.map((line) => make("span", {}, line)),
  );
}

// Shows an event's picture in `frame`, and plays its clip in the picture's place.
class EventPlayer {
  constructor(frame, button) {
    [this.picture, this.clip] = ["img", "video"].map((tag) => frame.querySelector(tag));
    this.button = button;
    this.picture.onload = () =>
      frame.style.setProperty("--aspect", this.picture.naturalWidth / this.picture.naturalHeight);
    this.clip.onended = this.clip.onerror = () => this.stop();
    this.clip.onplay = this.clip.onpause = this.clip.onemptied = () => {
      button.textContent = this.clip.paused ? "Play" : "Pause";
    };
    button.addEventListener("click", () => this.toggle());
  }

  show({ picture, clip }) {
    this.stop();
    this.button.hidden = !clip;
    if (picture) this.picture.src = this.clip.poster = picture;
    else this.picture.removeAttribute("src");
    if (clip) this.clip.src = clip;
  }

  stop() {
    this.clip.pause();
    this.clip.hidden = true;
  }

  toggle() {
    if (this.button.hidden) return;
    this.clip.hidden = false;
    if (this.clip.paused) this.clip.play().catch(() => {}); // moving on to another event aborts it
    else this.clip.pause();
  }
}
