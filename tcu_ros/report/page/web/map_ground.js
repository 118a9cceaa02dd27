// What lies under the map: a grid, the relief, and the user's own tiles and aerial picture.

const EQUATOR_M = 6378137, ECCENTRICITY_2 = 0.00669437999014, RADIANS = Math.PI / 180;
const TILE_PX = 256, DEEPEST_ZOOM = 20, MOST_TILES = 400;
const pictures = new Map();

/** An image, which is loaded when it is first asked for. */
function picture(source) {
  if (!pictures.has(source)) {
    const image = Object.assign(new Image(), { onload: redraw, onerror: redraw });
    image.src = source;
    pictures.set(source, image);
    if (pictures.size > MOST_TILES) pictures.delete([...pictures.keys()].find((key) => !key.startsWith("data:")));
  }
  return pictures.get(source);
}

const isLoaded = (image) => image?.complete && image.naturalWidth > 0;

/** Lay an image between three corners: its top left, its top right and its bottom left. */
function lay(pen, camera, image, corners_m, overlapPx = 0) {
  if (!isLoaded(image)) return;
  const [[x, y], right, down] = corners_m.map((corner) => camera.toScreen(corner));
  const grown = 1 + overlapPx / Math.hypot(right[0] - x, right[1] - y);
  pen.save();
  pen.transform(right[0] - x, right[1] - y, down[0] - x, down[1] - y, x, y);
  pen.drawImage(image, 0, 0, grown, grown);
  pen.restore();
}

/** East and north of the datum, of a place on the WGS 84 ellipsoid. */
function onTheMap([lat0, lon0], [lat, lon]) {
  const cartesian = (latitude, longitude) => {
    const [sin, cos] = [Math.sin(latitude * RADIANS), Math.cos(latitude * RADIANS)];
    const radius = EQUATOR_M / Math.sqrt(1 - ECCENTRICITY_2 * sin * sin);
    return [radius * cos * Math.cos(longitude * RADIANS), radius * cos * Math.sin(longitude * RADIANS), radius * (1 - ECCENTRICITY_2) * sin];
  };
  const [x, y, z] = cartesian(lat, lon - lon0), [x0, , z0] = cartesian(lat0, 0);
  return [y, Math.cos(lat0 * RADIANS) * (z - z0) - Math.sin(lat0 * RADIANS) * (x - x0)];
}

/** The tiles of one zoom level that cover the canvas, each with its address and its corners. */
function tilesInView({ tiles, datum_deg: datum }, camera, z) {
  const count = 2 ** z, side_m = (2 * Math.PI * EQUATOR_M * Math.cos(datum[0] * RADIANS)) / count;
  const origin = [(datum[1] / 360 + 0.5) * count, (0.5 - Math.asinh(Math.tan(datum[0] * RADIANS)) / (2 * Math.PI)) * count];
  const corner = (x, y) => onTheMap(datum, [Math.atan(Math.sinh(Math.PI * (1 - (2 * y) / count))) / RADIANS, (x / count - 0.5) * 360]);
  const [[west, north], [east, south]] = [camera.toField([-20, -20]), camera.toField(camera.size.map((side) => side + 20))], found = [];
  for (let y = Math.max(Math.floor(origin[1] - north / side_m), 0); y <= Math.min(origin[1] - south / side_m, count - 1); y++) {
    for (let x = Math.floor(origin[0] + west / side_m); x <= origin[0] + east / side_m && found.length < MOST_TILES / 2; x++) {
      const parts = { z, x: ((x % count) + count) % count, y, "-y": count - 1 - y };
      found.push({ source: tiles.replace(/\{(z|x|-?y)\}/g, (_, name) => parts[name]), corners_m: [corner(x, y), corner(x + 1, y), corner(x, y + 1)] });
    }
  }
  return found;
}

/** Where a level is missing, as beyond a server's deepest, a coarser one shows. False if none does. */
function drawTiles(pen, camera, site) {
  const world_px = 2 * Math.PI * EQUATOR_M * Math.cos(site.datum_deg[0] * RADIANS) * camera.scale;
  const best = clamp(Math.round(Math.log2(world_px / TILE_PX)), 0, DEEPEST_ZOOM), levels = [];
  let hasFailed = true;
  for (let z = best; z >= Math.max(best - 6, 0); z--) {
    const tiles = tilesInView(site, camera, z).map((tile) => ({ ...tile, image: hasFailed ? picture(tile.source) : pictures.get(tile.source) }));
    levels.unshift(...tiles);
    if (tiles.every(({ image }) => isLoaded(image))) break;
    hasFailed &&= tiles.some(({ image }) => image.complete && !isLoaded(image));
  }
  for (const { image, corners_m } of levels) lay(pen, camera, image, corners_m, 0.6);
  return levels.some(({ image }) => image && (isLoaded(image) || !image.complete));
}

/** The greatest of 1, 2, 5, 10 and so on that is not above a value. */
function roundDown(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * [5, 2, 1].find((step) => step * unit <= value * 1.000001);
}

/** Returns what could not be shown. */
function drawGround(pen, camera, site, showsImagery) {
  const [width, height] = camera.size, step_m = roundDown(130 / camera.scale), problems = [...site.backdrop_problems];
  const [west, north] = camera.toField([0, 0]), [x0, y0] = camera.toScreen([Math.floor(west / step_m) * step_m, Math.ceil(north / step_m) * step_m]);
  Object.assign(pen, { fillStyle: "#f3f5f1" }).fillRect(0, 0, width, height);
  pen.fillStyle = "#e5e9e2";
  for (let x = x0; x < width; x += step_m * camera.scale) pen.fillRect(Math.round(x), 0, 1, height);
  for (let y = y0; y < height; y += step_m * camera.scale) pen.fillRect(0, Math.round(y), width, 1);
  if (site.relief) {
    const { source, west_north_m: [left, top], size_m: [wide, tall] } = site.relief;
    lay(pen, camera, picture(source), [[left, top], [left + wide, top], [left, top - tall]]);
  }
  if (showsImagery && site.tiles && !drawTiles(pen, camera, site)) problems.push("The tile server gives no tile of this place.");
  if (showsImagery && site.picture) lay(pen, camera, picture(site.picture.source), site.picture.corners_m);
  return problems;
}
