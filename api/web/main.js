const map = L.map('map', { preferCanvas: true });
const roads = L.geoJSON(await (await fetch('v1/edges')).json(), { style: { weight: 1 } });
map.fitBounds(roads.addTo(map).getBounds());
