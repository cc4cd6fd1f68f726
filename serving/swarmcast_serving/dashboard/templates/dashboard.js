"use strict";
// The page is whole without this script. It adds values at the pointer, a quicker chooser, and the passing of time.

function add(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function showValues(plot) {
  const [times, ...lines] = JSON.parse(plot.dataset.points);
  const legend = [...plot.parentNode.querySelectorAll(".legend li")];
  const cursor = add(plot, "div", "cursor"), readout = add(plot, "div", "readout");
  const spoken = add(plot.parentNode, "div", "unseen");
  const last = times.length - 1;
  let at = 0;

  function hide() {
    cursor.hidden = readout.hidden = true;
  }

  function show(position) {
    at = Math.max(0, Math.min(last, position));
    cursor.hidden = readout.hidden = false;
    readout.replaceChildren();
    add(readout, "b", "", times[at]);
    const list = add(readout, "dl"), words = [times[at]];
    lines.forEach((values, line) => {
      if (!values[at]) return;
      add(list, "dt", legend[line].className, legend[line].textContent);
      add(list, "dd", "", values[at]);
      words.push(`${legend[line].textContent} ${values[at]}`);
    });
    const width = plot.clientWidth, x = last ? (width * at) / last : width / 2, own = readout.offsetWidth;
    cursor.style.left = `${x}px`;
    readout.style.left = `${Math.max(0, Math.min(width - own, x > width / 2 ? x - own - 12 : x + 12))}px`;
    return words.join(", ");
  }

  hide();
  spoken.setAttribute("aria-live", "polite");
  plot.tabIndex = 0;
  plot.setAttribute("aria-label", `${plot.getAttribute("aria-label")} The arrow keys read it step by step.`);
  for (const name of ["pointerdown", "pointermove"]) {
    plot.addEventListener(name, (event) => {
      const box = plot.getBoundingClientRect();
      show(Math.round((last * (event.clientX - box.left)) / box.width));
    });
  }
  plot.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && hide());
  plot.addEventListener("pointercancel", hide);
  plot.addEventListener("blur", hide);
  plot.addEventListener("keydown", (event) => {
    const step = readout.hidden ? 0 : 1;
    const position = { ArrowLeft: at - step, ArrowRight: at + step, Home: 0, End: last }[event.key];
    if (event.key === "Escape") hide();
    if (position === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    spoken.textContent = show(position);
  });
}

function chooseInFile(form, select) {
  const articles = [...document.querySelectorAll("article")];

  function show(address) {
    const chosen = articles.find((article) => `#${article.id}` === address) ?? articles[0];
    for (const article of articles) article.hidden = article !== chosen;
    select.value = `#${chosen.id}`;
  }

  form.hidden = false;
  show(location.hash);
  select.addEventListener("change", () => show(select.value));
  for (const link of document.querySelectorAll(".series a")) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      show(link.hash);
      select.focus();
      scrollTo(0, 0);
    });
  }
}

function chooseFromService(form, select) {
  // The arrow keys change the choice at each press, so a keyboard confirms it with the button.
  let isByPointer = false;
  select.addEventListener("pointerdown", () => (isByPointer = true));
  select.addEventListener("keydown", () => (isByPointer = false));
  select.addEventListener("change", () => isByPointer && form.submit());
  addEventListener("pageshow", () => form.reset());
}

function watchAge(banner) {
  const check = () => Date.now() >= Date.parse(banner.dataset.from) && (banner.hidden = false);
  check();
  setInterval(check, 60_000);
}

document.querySelectorAll(".plot").forEach(showValues);
document.querySelectorAll("#out-of-date").forEach(watchAge);
document.querySelectorAll(".chooser").forEach((form) => (form.hidden ? chooseInFile : chooseFromService)(form, form.series));
