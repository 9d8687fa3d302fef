// The report's map. Coordinates come as flat lists of x and y, in steps from the map's corner.
// The page gives the `drawing`, and the `root` element of this result, since a study has several.
const part = (name) => root.querySelector(`.${name}`);
const filled = drawing.fillOpacity > 0;
const whole = [[0, 0], [drawing.size[1], drawing.size[0]]];

function points(flat) {
  const pairs = [];
  for (let i = 0; i < flat.length; i += 2) pairs.push([flat[i + 1], flat[i]]);
  return pairs;
}

// Steps are laid on the square that tiles cover. A map that has no place on Earth gets a square of its own.
const world = drawing.world ?? { side: 2e8 * drawing.step, corner: [0, 0] };
const perStep = drawing.step / world.side;
const crs = L.extend({}, L.CRS.Simple, {
  transformation: new L.Transformation(perStep, 0.5 + world.corner[0] / world.side, -perStep, 0.5 - world.corner[1] / world.side),
  scale: L.CRS.scale,
  zoom: L.CRS.zoom,
});
const closest = Math.log2(4 / (256 * perStep));
const map = L.map(part("map"), { crs, scrollWheelZoom: root === document.body, maxZoom: closest, zoomSnap: 0, zoomAnimation: false, fadeAnimation: false, attributionControl: false });
const showWhole = () => map.fitBounds(whole, { padding: [14, 14], animate: false });
showWhole();
const firstZoom = map.getZoom();
map.setMinZoom(firstZoom - 2);
const showFirst = () => (drawing.focus ? map.fitBounds(points(drawing.focus), { animate: false }) : showWhole());
showFirst();

// All but the places is painted on one canvas, which keeps a whole city quick.
map.createPane("backdrop").style.zIndex = 350;
const canvas = L.DomUtil.create("canvas", "", map.getPane("backdrop"));
const roads = drawing.roads.map((road) => ({ ...road, lines: road.lines.map((i) => drawing.backdrop[i]) }));
let shading = 0;

function paint() {
  const size = map.getSize();
  const sharpness = document.body.classList.contains("printing") ? 3 : window.devicePixelRatio;
  Object.assign(canvas, { width: size.x * sharpness, height: size.y * sharpness });
  Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
  L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
  const pen = Object.assign(canvas.getContext("2d"), { lineCap: "round", lineJoin: "round" });
  pen.scale(sharpness, sharpness);
  const origin = map.project([0, 0]).subtract(map.getPixelBounds().min);
  const scale = crs.scale(map.getZoom()) * perStep;
  function stroke(lines, color, width, dashes = []) {
    pen.setLineDash(dashes);
    pen.beginPath();
    for (const line of lines)
      for (let i = 0; i < line.length; i += 2) pen[i ? "lineTo" : "moveTo"](origin.x + scale * line[i], origin.y - scale * line[i + 1]);
    Object.assign(pen, { strokeStyle: color, lineWidth: width }).stroke();
  }
  const isClose = map.getZoom() > firstZoom + 1.5;
  const isSparse = isClose || drawing.backdrop.length < 3000;
  stroke(drawing.backdrop, drawing.colors.street, filled ? 2 : isSparse ? 1.6 : 0.7);
  stroke(drawing.boundary, drawing.colors.boundary, 1.2, [6, 4]);
  if (!drawing.shaded.length) roads.forEach(({ lines, color, width }) => stroke(lines, color, width * (isClose ? 2.6 : isSparse ? 1.8 : 1.2)));
  drawing.shaded[shading]?.forEach(({ lines, color, strength }) => stroke(lines, color, (isSparse ? 2.2 : 1) * (1 + 1.5 * strength)));
  drawing.guides.forEach(({ lines, color }) => stroke(lines, color, 3));
  function dot(flat, fillStyle, globalAlpha, radius) {
    Object.assign(pen, { fillStyle, globalAlpha });
    for (let i = 0; i < flat.length; i += 2) {
      pen.beginPath();
      pen.arc(origin.x + scale * flat[i], origin.y - scale * flat[i + 1], radius, 0, 2 * Math.PI);
      pen.fill();
    }
  }
  const { events, targets } = drawing;
  const isFew = isClose || events.length < 2000;
  // Where no place is listed, the dots are all that there is to see.
  const radius = drawing.hotspots.length ? 1.3 : 2.2;
  dot(events, drawing.colors.event, isFew ? 0.4 : events.length < 10000 ? 0.3 : 0.12, isFew ? 3 : radius);
  dot(targets, drawing.colors.target, isFew ? 0.85 : targets.length < 4000 ? 0.65 : 0.35, isFew ? 2.6 : radius);
}
root.querySelectorAll(".shading input").forEach((choice) =>
  choice.addEventListener("change", () => {
    shading = choice.value;
    paint();
  }),
);

const bar = L.DomUtil.create("div", "leaflet-control-scale-line");
Object.assign(L.control({ position: "bottomleft" }), { onAdd: () => bar }).addTo(map);
function rescale() {
  // Away from the equator, a basemap's meters are shorter on the ground.
  const stretch = drawing.world ? Math.cosh((2 * Math.PI * (world.corner[1] + map.getCenter().lat * drawing.step)) / world.side) : 1;
  const perPixel = world.side / crs.scale(map.getZoom()) / stretch;
  const longest = 140 * perPixel;
  const [name, meters] = drawing.units[Number(longest >= drawing.units[1][1])];
  const power = 10 ** Math.floor(Math.log10(longest / meters));
  const length = power * ([5, 2].find((step) => step * power * meters <= longest) ?? 1);
  bar.style.width = `${(length * meters) / perPixel}px`;
  bar.textContent = `${length.toLocaleString("en", { maximumSignificantDigits: 1 })} ${name}`;
}
map.on("moveend", () => (paint(), rescale()));
paint();
rescale();

const centers = points(drawing.centers);
const shapes = drawing.hotspots.map(({ lines, color }) => {
  const style = { color, weight: filled ? 2.5 : 3.5, fill: filled, fillOpacity: drawing.fillOpacity };
  return L.polyline(lines.map(points), { ...style, noClip: filled, smoothFactor: 0.2, className: "hotspot" });
});
[...shapes.entries()].reverse().forEach(([i, shape]) => shape.on("click", () => choose(i)).addTo(map));

const streets = drawing.streets.names.map((name) => ({ name, lines: [] }));
drawing.backdrop.forEach((line, i) => streets[drawing.streets.of[i]]?.lines.push(points(line)));
const labels = addLabels(map, drawing.hotspots.map(({ color }, i) => ({ at: centers[i], color })), streets, {
  onChoose: (i) => choose(i),
  onShown: (lacking) => (part("unnumbered").hidden = !lacking),
});

function zoomTo(i) {
  const bounds = L.latLngBounds([centers[i]]).extend(shapes[i].getBounds());
  // An intersection alone would fill the map, with no street around it to go by.
  const maxZoom = drawing.world ? Math.max(17, firstZoom + 1) : firstZoom + 5;
  map.fitBounds(bounds.pad(0.6), { animate: false, maxZoom });
}
part("whole").addEventListener("click", showWhole);

// These need no key, and their terms allow a page that is opened from a file. The first is in the public domain.
const basemaps = [
  {
    name: "USGS (United States)",
    address: "https://basemap.nationalmap.gov/arcgis/rest/services/USGSTopo/MapServer/tile/{z}/{y}/{x}",
    maxNativeZoom: 16,
    credit: "Basemap: U.S. Geological Survey, National Geospatial Program.",
  },
  {
    name: "OpenTopoMap (world)",
    address: "https://{s}.tile.opentopomap.org/{z}/{x}/{y}.png",
    maxNativeZoom: 17,
    credit: "Basemap: map data © OpenStreetMap contributors, SRTM; map style © OpenTopoMap (CC-BY-SA).",
  },
];
// West, south, east and north. They are rough near the borders, where the reader can choose the other tiles.
const unitedStates = [
  [-125, 32.55, -123, 48.3], [-123, 32.55, -83, 49], [-114, 29, -80, 32.55], [-99, 24.4, -80, 29], [-83, 32, -69, 42.2],
  [-79, 42.2, -69, 43.3], [-75, 43.3, -67, 45], [-170, 52, -141, 72], [-161, 18.5, -154, 22.5], [-67.5, 17.8, -65, 18.6],
];

// No tile is asked for until the switch is on.
function offerBasemaps(tick) {
  const [x, y] = drawing.size.map((steps, axis) => world.corner[axis] + (steps * drawing.step) / 2);
  const { lat, lng } = L.Projection.SphericalMercator.unproject(L.point(x, y));
  const choice = Object.assign(document.createElement("select"), { id: `${tick.id}-choice`, ariaLabel: "Source of the tiles", hidden: true });
  choice.append(...basemaps.map(({ name }) => new Option(name)));
  choice.selectedIndex = unitedStates.some(([w, s, e, n]) => w < lng && lng < e && s < lat && lat < n) ? 0 : 1;
  tick.parentElement.after(" ", choice);
  const [failed, credited] = ["no-tiles", "tile-credit"].map(part);
  let tiles = null;
  function show() {
    const { address, maxNativeZoom, credit } = basemaps[choice.selectedIndex];
    tiles?.remove().off();
    failed.hidden = true;
    credited.hidden = choice.hidden = !tick.checked;
    credited.textContent = credit;
    tiles = L.tileLayer(address, { maxNativeZoom, maxZoom: closest, opacity: 0.6, className: "tiles" })
      .on("tileerror", () => (failed.hidden = false))
      .on("tileload", () => (failed.hidden = true));
    if (tick.checked) tiles.addTo(map);
  }
  for (const control of [tick, choice]) control.addEventListener("change", show);
}
if (drawing.world) offerBasemaps(part("basemap"));

// A browser lays out its pages only after this event, so the map takes its printed size here, and shows what it opened on.
let viewOnScreen = null;
function setPrinting(isPrinting) {
  if (isPrinting === Boolean(viewOnScreen)) return;
  const view = viewOnScreen;
  viewOnScreen = isPrinting ? [map.getCenter(), map.getZoom()] : null;
  document.body.classList.toggle("printing", isPrinting);
  map.invalidateSize({ pan: false });
  if (isPrinting) showFirst();
  else map.setView(...view, { animate: false });
}
window.addEventListener("beforeprint", () => setPrinting(true));
window.addEventListener("afterprint", () => setPrinting(false));
window.matchMedia("print").addEventListener("change", ({ matches }) => setPrinting(matches));
