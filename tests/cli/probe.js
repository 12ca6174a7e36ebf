// Runs inside a report, moves its slider, and tells the outer page what changed.
onload = () => {
  const parts = ["plate", "rim", "curve", "readout"].map((id) => document.getElementById(id)).filter(Boolean);
  const looks = () => parts.map((part) => part.toDataURL?.() ?? part.textContent);
  const before = looks();
  const control = document.getElementById("time");
  if (control) {
    control.value = Math.round(control.max * 0.4);
    control.dispatchEvent(new Event("input"));
  }
  const after = looks();
  parent.postMessage(JSON.stringify({
    errors,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    cellsOffScreen: [...document.querySelectorAll("td")].filter((cell) => cell.getBoundingClientRect().right > innerWidth).length,
    pictures: [...document.images].filter((image) => image.naturalWidth > 0).length,
    moved: parts.filter((_, index) => before[index] !== after[index]).map((part) => part.id),
  }), "*");
};
