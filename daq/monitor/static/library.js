// Loads plotly, which is large, once and only when a chart is wanted. After a failure it can be asked again.

let loading = null;

export function loadPlotly() {
  return (loading ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: "static/plotly.js" });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      script.remove();
      loading = null;
      reject(new Error("the charts could not be loaded; try again"));
    };
    document.head.append(script);
  }));
}
