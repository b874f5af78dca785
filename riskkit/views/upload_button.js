// Sends a file in pieces, each when the kernel asks for it.

// The chosen file is kept outside the button, because running a cell again replaces the button.
function initialize(model, chosen) {
  model.on("msg:custom", async (wanted) => {
    if (wanted.id !== chosen.id) return;
    try {
      const piece = await chosen.file.slice(wanted.start, wanted.end).arrayBuffer();
      model.send({ event: "piece", id: wanted.id }, undefined, [piece]);
    } catch {
      model.send({ event: "unreadable", id: wanted.id });
    }
  });
}

function render(model, el, chosen) {
  const label = document.createElement("label");
  const input = Object.assign(document.createElement("input"), { type: "file" });
  const text = document.createElement("span");
  input.accept = model.get("accept");
  input.setAttribute("aria-label", model.get("label"));
  text.textContent = model.get("label");
  label.className = "rk-button rk-upload";
  label.append(input, text);
  el.append(label);

  const offer = (file) => {
    if (!file) return;
    Object.assign(chosen, { file, id: String(Math.random()) });
    try {
      model.send({ event: "offer", id: chosen.id, name: file.name, size: file.size });
    } catch {
      text.textContent = `${file.name} was not sent, because the kernel has stopped or restarted.`;
    }
  };
  input.addEventListener("change", () => {
    offer(input.files[0]);
    input.value = ""; // or the same file, once corrected, could not be chosen again
  });
  label.addEventListener("dragover", (event) => event.preventDefault());
  label.addEventListener("drop", (event) => {
    event.preventDefault();
    event.stopPropagation();
    offer(event.dataTransfer.files[0]);
  });
}

export default () => {
  const chosen = {};
  return {
    initialize: ({ model }) => initialize(model, chosen),
    render: ({ model, el }) => render(model, el, chosen),
  };
};
