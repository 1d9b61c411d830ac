// Conveniences only: the server renders every page, and each works without this script.
"use strict";

const STOPPED = "parborist is not running any more. Start it again with: parborist ui";
const FAULT = "This failed through a fault in parborist. The terminal shows where.";

for (const element of document.querySelectorAll(".without-script")) element.hidden = true;

// On a narrow screen the answer comes first, so the controls above it start folded.
if (matchMedia("(max-width: 62rem)").matches) {
  document.querySelector("[data-folds]")?.removeAttribute("open");
}

// Files are sent as soon as they are chosen, or dropped anywhere on the page.
for (const form of document.querySelectorAll("form[data-upload]")) {
  const input = form.querySelector("input[type=file]");
  const status = form.querySelector("[role=status]");
  const send = () => {
    if (!input.files.length) return;
    const size = [...input.files].reduce((sum, file) => sum + file.size, 0);
    const tooLarge = size > Number(form.dataset.limit);
    status.textContent = tooLarge ? form.dataset.tooLarge : "Reading…";
    status.className = tooLarge ? "problem" : "";
    if (!tooLarge) form.submit();
  };
  input.addEventListener("change", send);
  if (form.dataset.upload !== "drop") continue;
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    form.classList.add("over");
  });
  document.addEventListener("dragleave", () => form.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    form.classList.remove("over");
    input.files = event.dataTransfer.files;
    send();
  });
}

// A live form is sent at each change. Of the answer it takes the parts whose data-part differs.
function takeParts(form, html) {
  const focused = document.activeElement.id;
  const fresh = new DOMParser().parseFromString(html, "text/html");
  for (const next of fresh.querySelectorAll("[data-part]")) {
    const part = document.getElementById(next.id);
    if (form.contains(part) && part.dataset.part !== next.dataset.part) {
      part.dataset.part = next.dataset.part;
      part.replaceChildren(...next.cloneNode(true).childNodes);
    }
  }
  if (focused && document.activeElement === document.body) {
    document.getElementById(focused)?.focus();
  }
}

for (const form of document.querySelectorAll("form[data-live]")) {
  let timer;
  let changes = 0;
  const fail = (message) => {
    const status = form.querySelector("[role=status]");
    status.textContent = status.dataset.part = message;
  };
  const refresh = async (change) => {
    try {
      const body = new URLSearchParams(new FormData(form));
      const answer = await fetch(form.dataset.live, { method: "POST", body });
      const html = await answer.text();
      if (!answer.ok) fail(answer.status === 403 ? STOPPED : FAULT);
      else if (change === changes) takeParts(form, html);
    } catch {
      fail(STOPPED);
    }
  };
  form.addEventListener("submit", () => clearTimeout(timer));
  form.addEventListener("input", (event) => {
    clearTimeout(timer);
    const typed = ["text", "search"].includes(event.target.type);
    if (typed) timer = setTimeout(refresh, 200, ++changes);
    else refresh(++changes);
  });
}

// While a job runs, show its step, and move on when it ends.
const progress = document.querySelector("[data-progress]");
async function follow() {
  const step = progress.querySelector("[role=status]");
  try {
    const job = await (await fetch(progress.dataset.progress)).json();
    if (job.next) return location.replace(job.next);
    if (step.textContent !== job.step) step.textContent = job.step;
    progress.querySelector("#seconds").textContent = job.seconds;
    setTimeout(follow, 400);
  } catch {
    step.textContent = STOPPED;
  }
}
if (progress) follow();

// The report's SQL gets a button to copy it.
for (const sql of document.querySelectorAll(".card .sql")) {
  const button = Object.assign(document.createElement("button"), {
    type: "button",
    className: "quiet copy",
    textContent: "Copy",
  });
  button.addEventListener("click", () =>
    navigator.clipboard.writeText(sql.textContent).then(
      () => (button.textContent = "Copied"),
      () => getSelection().selectAllChildren(sql),
    ),
  );
  const both = Object.assign(document.createElement("div"), { className: "copyable" });
  sql.replaceWith(both);
  both.append(sql, button);
}
