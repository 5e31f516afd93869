// The one inline script. It hands each update to a module that the server serves as a file.
export default function (component) {
  const { module, base, webRoute, plotlyRoute } = component.data.loader;
  const url = (route) => new URL(`${base}/${route}/`, location.origin).href;
  window.ts1PlotlyUrl = `${url(plotlyRoute)}plotly.min.js`;
  const root = component.parentElement.querySelector(".ts1");
  root.ts1Component = component;
  import(`${url(webRoute)}${module}.js`).then(({ render }) => {
    if (root.ts1Component === component) render(root, component);
  });
  return () => root.ts1Dispose?.();
}
