// Talking to the server, and building elements. Text goes in as text: only markup that the
// server has escaped and sanitised is ever given to `innerHTML`.

export const $ = (id) => document.getElementById(id);

export const session = {
  marker: crypto.getRandomValues(new Uint32Array(3)).join("-"),
  names: false,
  onProgress: () => {},
  onDialog: () => {},
};

export class Refusal extends Error {
  constructor(message, conflict = null) {
    super(message);
    this.conflict = conflict; // the answer as it now stands, if that was the cause
  }
}

export async function call(action, body = {}) {
  let response, text;
  try {
    response = await fetch(`api/${action}`, {
      method: "POST",
      headers: { "X-XSRFToken": document.querySelector("meta[name=xsrf]").content },
      body: JSON.stringify({ marker: session.marker, names: session.names, ...body }),
      keepalive: action === "leave",
    });
    text = await response.text();
  } catch {
    throw new Refusal("The server does not answer. Is `rslab-course mark` still running?");
  }
  if (!response.headers.get("Content-Type")?.includes("json")) throw new Refusal(text);
  const reply = JSON.parse(text);
  if (reply.progress) session.onProgress(reply.progress);
  if (!response.ok) throw new Refusal(reply.error, response.status === 409 ? reply : null);
  return reply;
}

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

export const number = (value) => (value === null ? "" : `${Math.round(value * 1e4) / 1e4}`);

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** A number as people type it, with a point or a comma; NaN for anything else. */
export function parse(text) {
  const plain = text.trim().replace(",", ".").replace("−", "-");
  return /^[-+]?(\d+\.?\d*|\.\d+)$/.test(plain) ? Number(plain) : NaN;
}

export const sum = (lines) => lines.reduce((total, line) => total + line.points, 0);
