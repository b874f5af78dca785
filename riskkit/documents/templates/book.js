"use strict";

const [SLIDER, MENU] = [0, 1];  // the ranks of controls, as in stops.py

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A menu or a slider. Both report the number of their stop to `moved`, and `show` one.
function menu({ label, texts }, moved) {
  const select = element("select", {}, ...texts.map((text) => new Option(text)));
  select.oninput = () => moved(select.selectedIndex);
  const show = (stop) => { select.selectedIndex = stop; };
  return { row: element("label", {}, element("span", {}, label), select), show };
}

function slider({ label, texts }, moved) {
  const input = element("input", { type: "range", min: 0, max: texts.length - 1 });
  const output = element("output");
  input.setAttribute("aria-label", label);
  input.oninput = () => moved(input.valueAsNumber);
  function show(stop) {
    input.value = stop;
    output.value = texts[stop];
    input.setAttribute("aria-valuetext", texts[stop]);
  }
  return { row: element("label", {}, element("span", {}, label), input, output), show };
}

// Called by a lesson's file in sliders/. `frames` has a picture for each setting that was drawn.
function addSliders({ cell, controls, moves, frames }) {
  const figure = document.getElementById(`cell-${cell}`);
  if (!figure || !controls.length) return;
  const image = figure.querySelector("img");
  const notes = figure.querySelector(".notes");
  const start = controls.map((each) => each.start);
  const firstNotes = [...notes.children].map((each) => each.textContent);
  frames[start] = { src: image.src, alt: image.alt, notes: firstNotes };
  let setting = start;

  function show(wanted) {
    setting = wanted;
    const frame = frames[setting];
    widgets.forEach((each, k) => each.show(setting[k]));
    if (frame.src) Object.assign(image, { src: frame.src, alt: frame.alt });
    image.style.visibility = frame.src ? "" : "hidden";
    notes.replaceChildren(...frame.notes.map((note) => element("p", {}, note)));
  }

  // Where there is no picture, the other sliders go back to their start. The menus stay.
  function move(which, stop) {
    const keepingFrom = (rank) =>
      setting.map((at, k) => (k === which ? stop : controls[k].rank >= rank ? at : start[k]));
    show([SLIDER, MENU].map(keepingFrom).find((each) => each in frames));
  }

  const widgets = controls.map((each, k) =>
    (each.rank === SLIDER ? slider : menu)(each, (stop) => move(k, stop)));
  const reset = element("button", { type: "button", onclick: () => show(start) }, "Reset");
  const bar = element("div", { className: "controls" }, ...widgets.map((each) => each.row), reset);
  if (moves !== "together") {
    bar.append(element("small", {}, "When you move one slider, the others return to their start."));
  }
  figure.querySelector(".settings")?.remove();
  figure.prepend(bar);
  show(start);
}

// On a small screen the side bar is longer than the window.
{
  const bar = document.querySelector("nav");
  const here = bar.querySelector("[aria-current]")?.parentElement;
  if (here) bar.scrollTop = Math.min(here.offsetTop, here.offsetTop + here.offsetHeight + 40 - bar.clientHeight);
}
