// Builds elements. Text only ever becomes a text node, so nothing that a user wrote can be markup.

/** `h("a.card", { href }, "text", child)`. Properties are optional; children that are null, false or "" are left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag || "div");
  element.classList.add(...classes.filter(Boolean));
  const properties = rest[0]?.constructor === Object ? rest.shift() : {};
  element.append(...nodes(rest)); // First, so that a select has its options before it is given a value.
  return Object.assign(element, properties);
}

/** Replace an element's children. If the keyboard was among them, it goes to the control that took that one's place. */
export function fill(element, ...children) {
  const name = (control) => [control.tagName, control.href, control.name || control.ariaLabel || control.textContent].join();
  const focused = element.contains(document.activeElement) && name(document.activeElement);
  element.replaceChildren(...nodes(children));
  if (focused) [...element.querySelectorAll("a, button, input, select")].find((each) => name(each) === focused)?.focus();
  return element;
}

function nodes(children) {
  return children.flat(Infinity).filter((each) => each === 0 || each);
}
