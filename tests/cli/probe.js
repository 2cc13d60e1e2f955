// Added to a page by page.rs. It moves the slider to each of TIMES, and writes what then shows.
const seen = { title: document.querySelector("h1").textContent, injected: window.injected ?? false, errors, at: [] };
for (const time of TIMES) {
  const slider = document.getElementById("time");
  slider.value = time;
  slider.dispatchEvent(new Event("input"));
  const map = document.getElementById("map");
  const { data } = map.getContext("2d").getImageData(0, 0, map.width, map.height);
  const pixels = {};
  for (const [name, colour] of Object.entries({ obstacle: 0x526077, refusal: 0xdc2626, other: 0xea580c })) {
    pixels[name] = 0;
    for (let i = 0; i < data.length; i += 4) pixels[name] += ((data[i] << 16) | (data[i + 1] << 8) | data[i + 2]) === colour;
  }
  seen.at.push({ readout: document.getElementById("readout").textContent, pixels });
}
seen.events = document.getElementById("events").textContent;
document.documentElement.textContent = `PROBE${[...new TextEncoder().encode(JSON.stringify(seen))].join(" ")}PROBE`;
