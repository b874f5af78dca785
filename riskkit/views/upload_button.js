// Sends a file in pieces, each when the kernel asks for it.
function render({ model, el }) {
  const label = document.createElement("label");
  const input = Object.assign(document.createElement("input"), { type: "file" });
  const text = document.createElement("span");
  input.accept = model.get("accept");
  input.setAttribute("aria-label", model.get("label"));
  text.textContent = model.get("label");
  label.className = "rk-button rk-upload";
  label.append(input, text);
  el.append(label);

  let file, id;
  const offer = (chosen) => {
    if (!chosen) return;
    [file, id] = [chosen, String(Math.random())];
    model.send({ event: "offer", id, name: file.name, size: file.size });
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

  const answer = async (wanted) => {
    if (wanted.id !== id) return;
    try {
      const piece = await file.slice(wanted.start, wanted.end).arrayBuffer();
      model.send({ event: "piece", id: wanted.id }, undefined, [piece]);
    } catch {
      model.send({ event: "unreadable", id: wanted.id });
    }
  };
  model.on("msg:custom", answer);
  return () => model.off("msg:custom", answer);
}

export default { render };
