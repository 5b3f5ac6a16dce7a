// Builds the page's parts. Text only ever enters through `element`, so a name stays text.

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter(Boolean));
  return made;
}

export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// A part with a key stays the same element while its neighbours come and go.
export function keyed(key, made) {
  made.dataset.key = key;
  return made;
}

export function link(address, ...children) {
  return Object.assign(element("a", "", ...children), { href: address });
}

const chosen = new Map(); // whether the reader has opened or closed a fold
addEventListener("click", ({ target }) => {
  const details = target.closest("summary")?.parentElement;
  if (details) chosen.set(details.dataset.key, !details.open);
});

export function fold(key, open, summary, ...content) {
  const made = keyed(key, element("details", "", element("summary", "", ...summary), ...content));
  made.open = chosen.get(key) ?? open;
  return made;
}

const kind = (node) => `${node.nodeName} ${node.dataset?.key}`;
const isSelected = (node) => !getSelection().isCollapsed && getSelection().containsNode(node, true);
const isInUse = (node) => node.contains(document.activeElement) || isSelected(node);

// Makes a parent's children like the wanted ones by changing only what differs. Replacing or moving
// an element would take the keyboard's focus from it, and changing a text would take its selection.
export function patch(parent, wanted) {
  const spare = new Map();
  for (const child of parent.childNodes) spare.set(kind(child), [...(spare.get(kind(child)) ?? []), child]);
  const children = wanted.filter(Boolean).map((fresh) => {
    const old = spare.get(kind(fresh))?.shift();
    return old ? update(old, fresh) : fresh;
  });
  for (const child of [...spare.values()].flat()) child.remove();
  children.forEach((child, place) => {
    if (child.parentNode === parent && isInUse(child)) {
      while (parent.childNodes[place] !== child) parent.childNodes[place].remove();
    } else if (parent.childNodes[place] !== child) parent.insertBefore(child, parent.childNodes[place] ?? null);
  });
}

function update(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data && !isSelected(old)) old.data = fresh.data;
    return old;
  }
  for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  patch(old, [...fresh.childNodes]);
  return old;
}
