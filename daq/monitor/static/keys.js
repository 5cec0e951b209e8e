// Shortcuts. They all need Alt, so that a brushed key moves nothing. `accesskey` would differ between
// browsers, and would not work under a keyboard layout without Latin letters.

addEventListener("keydown", (event) => {
  if (!event.altKey || event.ctrlKey || event.metaKey || event.repeat) return;
  const letter = /^[a-z]$/i.test(event.key) ? event.key.toUpperCase() : event.code.match(/^Key([A-Z])$/)?.[1];
  const target = document.querySelector(`[aria-keyshortcuts="Alt+${letter}"]`);
  if (!target) return;
  event.preventDefault();
  if (target.matches("input")) target.focus();
  else if (!target.hidden) target.click();
});
