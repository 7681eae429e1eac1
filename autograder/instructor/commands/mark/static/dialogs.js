// The list of answers, the earlier comments and the rubric's editor. Each resolves when closed.

import { $, call, counted, make, number, parse, session, sum } from "./common.js";

function opened(dialog, result) {
  session.onDialog();
  dialog.showModal();
  return new Promise((done) => dialog.addEventListener("close", () => done(result()), { once: true }));
}

for (const dialog of document.querySelectorAll("dialog")) {
  dialog.querySelector("[data-close]").onclick = () => dialog.close();
  dialog.addEventListener("keydown", (event) => {
    const choices = [...dialog.querySelectorAll(".choices button")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step || !choices.length || event.target.matches("select")) return;
    event.preventDefault();
    const place = choices.indexOf(event.target) + step;
    (choices[Math.min(place, choices.length - 1)] ?? dialog.querySelector("[autofocus]")).focus();
  });
}

/** Resolves to the answers that were listed and the one that was picked, or to nothing. */
export async function listAnswers(question, choice) {
  const lines = question.lines.flatMap((line, i) => [
    [`with:${line.id}`, `With line ${i + 1}`],
    [`without:${line.id}`, `Without line ${i + 1}`],
  ]);
  const choices = [
    ["all", "All"],
    ["waiting", "To mark"],
    ["flagged", "Flagged"],
    ["differs", "Changed since ticked"],
    ...lines,
  ];
  $("choice").replaceChildren(...choices.map(([value, words]) => new Option(words, value)));
  $("choice").value = choices.some(([value]) => value === choice) ? choice : "all";
  let picked;

  async function fill() {
    const asked = $("choice").selectedOptions[0];
    const { rows } = await call("listing", { question: question.id, choice: asked.value });
    if (!asked.selected) return;
    const ids = rows.map((row) => row.id);
    const ticks = (row) =>
      question.lines.map((line, i) =>
        make("span", { className: row.lines?.includes(line.id) ? "on" : "" }, `${i + 1}`),
      );
    const button = (row) =>
      make(
        "button",
        {
          onclick() {
            picked = { id: row.id, ids, title: asked.text };
            $("listing").close();
          },
        },
        make("bdi", {}, row.label, row.size > 1 && ` +${row.size - 1}`, row.flagged && " ⚑"),
        make("span", { className: "words soft" }, row.words || "(nothing in the answer cell)"),
        make("span", { className: "ticks" }, ...(row.lines ? ticks(row) : [])),
        make("strong", {}, number(row.mark) || "–"),
      );
    $("rows").replaceChildren(...rows.map(button));
    $("listed").textContent = counted(rows.reduce((n, row) => n + row.size, 0), "answer");
  }

  $("choice").onchange = () => fill().catch((error) => ($("listed").textContent = error.message));
  await fill();
  const closed = opened($("listing"), () => picked);
  $("rows").firstChild?.focus();
  return closed;
}

/** Resolves to the text of the comment that was picked, or to nothing. */
export async function pickComment(question) {
  const { comments } = await call("comments", { question: question.id });
  let picked;

  function fill() {
    const words = $("search").value.toLowerCase().split(/\s+/);
    const fitting = comments.filter(({ text }) => words.every((w) => text.toLowerCase().includes(w)));
    const button = (comment) =>
      make(
        "button",
        {
          onclick() {
            picked = comment.text;
            $("reusing").close();
          },
        },
        make("span", { className: "typed gap", innerHTML: comment.html }),
        make("span", { className: "soft" }, comment.uses ? `×${comment.uses}` : "elsewhere"),
      );
    const none = make("p", { className: "soft" }, "No earlier comment fits.");
    $("earlier").replaceChildren(...(fitting.length ? fitting.slice(0, 100).map(button) : [none]));
  }

  Object.assign($("search"), { value: "", oninput: fill });
  $("search").onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    $("earlier").querySelector("button")?.click();
  };
  fill();
  return opened($("reusing"), () => picked);
}

/** The first press of the button shows how the marks would move, and the second moves them. */
export function editRubric(question, uses, { title, lines, ...flags }) {
  const draft = lines.map(({ id, points, text }) => ({ id, points, text }));
  let token = null;

  function touched() {
    token = null;
    const total = sum(draft);
    const whole = !draft.length || Math.abs(total - question.outOf) <= 0.015;
    $("sum").textContent = isNaN(total) ? "" : `Adds up to ${number(total)} of ${number(question.outOf)}`;
    $("sum").className = whole ? "soft" : "warning";
    const gone = question.lines.filter(({ id }) => uses[id] && !draft.some((line) => line.id === id));
    $("dropped").textContent = gone
      .map((line) => `Removed, from ${counted(uses[line.id], "answer")}: ${line.text}`)
      .join("\n");
    $("effect").textContent = "";
    $("apply").textContent = "See what would move";
  }

  function row(line, place) {
    const old = question.lines.find(({ id }) => id === line.id);
    const points = make("input", { value: number(line.points).replace("NaN", ""), inputMode: "decimal" });
    const words = make("input", { value: line.text, className: "gap" });
    points.ariaLabel = `Points of line ${place + 1}`;
    words.ariaLabel = `Words of line ${place + 1}`;
    points.oninput = words.oninput = () => {
      Object.assign(line, { points: parse(points.value), text: words.value.trim() });
      touched();
    };
    points.onkeydown = words.onkeydown = (event) => {
      if (event.key === "Enter" && !event.repeat) $("apply").click();
    };
    const remove = make("button", { onclick: () => (draft.splice(place, 1), fill()) }, "Remove");
    const reworded = old && (old.text !== line.text || old.points !== line.points);
    return make(
      "li",
      {},
      make("kbd", {}, `${place + 1}`),
      points,
      words,
      make("span", { className: "soft" }, `×${uses[line.id] ?? 0}`),
      remove,
      reworded && make("p", { className: "soft" }, `Was ${number(old.points)}: ${old.text}`),
    );
  }

  function fill() {
    $("edited").replaceChildren(...draft.map(row));
    touched();
  }

  $("add").onclick = () => {
    draft.push({ id: `${crypto.getRandomValues(new Uint32Array(2)).join("")}`, points: NaN, text: "" });
    fill();
    $("edited").lastChild.querySelector("input").focus();
  };
  $("apply").onclick = async () => {
    try {
      const lacking = draft.findIndex((line) => isNaN(line.points) || !line.text);
      if (lacking >= 0) throw new Error(`Line ${lacking + 1} needs both words and points.`);
      const request = { question: question.id, version: question.version, lines: draft };
      const reply = await call("revise", { ...request, token, follow: !$("stay").checked, ...flags });
      if (reply.done) return $("editor").close();
      $("effect").textContent = (token ? "Things have changed meanwhile. " : "") + effect(reply);
      $("apply").textContent = reply.moves.length ? `Move ${counted(reply.moves.length, "mark")}` : "Apply";
      token = reply.token;
    } catch (error) {
      $("effect").textContent = `Not saved. ${error.message}`;
    }
  };
  Object.assign($("stay"), { checked: false, onchange: touched });
  $("editor-title").textContent = title;
  fill();
  return opened($("editor"), () => {});
}

function effect({ moves, held }) {
  const way = (name, sizes) => {
    const [least, most] = [Math.min(...sizes), Math.max(...sizes)].map(number);
    return sizes.length && `${sizes.length} ${name} by ${least === most ? least : `${least} to ${most}`}`;
  };
  const up = way("up", moves.filter((move) => move > 0));
  const down = way("down", moves.filter((move) => move < 0).map(Math.abs));
  const moved = `${counted(moves.length, "mark")} will move: ${[up, down].filter(Boolean).join(", ")}.`;
  const left = held ? ` Waiting for another look, and left alone: ${counted(held, "mark")}.` : "";
  return (moves.length ? moved : "No mark will move.") + left;
}

export const showKeys = () => opened($("help"), () => {});
