// What each key and button does. A change is saved as soon as it is made, and the page leaves an
// answer only once its changes are on disk.

import { $, call, counted, number, parse, session } from "./common.js";
import { editRubric, listAnswers, pickComment, showKeys } from "./dialogs.js";
import * as screen from "./draw.js";

const PULSE_MS = 10_000;
const TYPING_PAUSE_MS = 700;

let view = {}; // the question, the answer and its recorded state; empty on the overview
let progress = [];
let sent = {}; // changes on their way to the server
let draft = {}; // changes not yet sent
let refused = null; // changes that met someone else's; nothing goes on until the marker has chosen
let saving = null;
let visit = 0; // what is done in one visit is undone as one
let last = ""; // the answer that was last on screen
let alone = false;
let walk = null; // a list that is being gone through

const isEmpty = (changes) => !Object.keys(changes).length;
const counts = () => progress.find(({ id }) => id === view.question.id);

session.onProgress = (latest) => {
  progress = latest;
  screen.drawProgress(progress, view.question);
};

// Saving

function current() {
  const { mark, ...rest } = { ...sent, ...draft };
  return { ...view.state, ...mark, ...rest, changed: Boolean(mark) };
}

function redraw() {
  if (view.answer) screen.drawMark(view, current(), alone);
}

function change(changes) {
  if (!view.answer || refused) return;
  Object.assign(draft, changes);
  redraw();
  flush();
}

function setMark(lines, typed = null) {
  delete $("mark").dataset.typing;
  change({ mark: { lines, typed } });
}

/** Resolves to whether everything is on disk. */
function flush() {
  return (saving ??= drain().finally(() => (saving = null)));
}

async function drain() {
  while (!isEmpty(draft)) {
    [sent, draft] = [draft, {}];
    screen.drawStatus("Saving…");
    try {
      const reply = await call("save", {
        ...place(),
        version: view.question.version,
        members: view.state.members,
        visit: `${visit}`,
        change: sent,
      });
      view.state = reply.state;
      sent = {};
    } catch (error) {
      [sent, draft] = [{}, { ...sent, ...draft }];
      notSaved(error);
      return false;
    }
    redraw();
    screen.drawAlarm("");
    if (isEmpty(draft) && !$("mark").dataset.typing) screen.drawStatus("Saved", "saved");
  }
  return !refused;
}

function notSaved(error) {
  if (error.conflict) {
    [refused, draft] = [draft, {}];
    const mine = describe(refused);
    show(error.conflict);
    const there = Boolean(view.answer);
    screen.drawAlarm(
      `Not saved. ${error.message} ${there ? "It is shown as it now stands. " : ""}Yours was: ${mine}.`,
      there ? { insist: "Use mine (Y)", dismiss: "Leave it (Esc)" } : undefined,
    );
  } else {
    screen.drawAlarm(`Not saved. ${error.message} What you entered is still here.`, {
      retry: "Try again",
      dismiss: "Discard it",
    });
  }
  screen.drawStatus("Not saved", "warning");
}

function describe({ mark, keep, comment, flagged }) {
  const places = mark?.lines?.map((id) => view.question.lines.findIndex((line) => line.id === id) + 1);
  return [
    places && (places.length ? `line${places.length > 1 ? "s" : ""} ${places.sort().join(", ")}` : "no line"),
    mark && mark.typed !== null && `the mark ${number(mark.typed)}`,
    mark && !mark.lines && mark.typed === null && "no mark",
    keep && "keeping the mark",
    comment !== undefined && `the comment “${comment}”`,
    flagged !== undefined && (flagged ? "a flag" : "no flag"),
  ]
    .filter(Boolean)
    .join("; ");
}

/** Take what is in the mark's box, and say whether it was fit to take. */
function takeTyped() {
  if (!$("mark").dataset.typing || !view.answer) return true;
  const text = $("mark").value.trim();
  const typed = text ? parse(text) : null;
  if (text && !(typed >= 0 && typed <= view.question.outOf)) {
    screen.drawAlarm(`Not saved. The mark must be a number from 0 to ${number(view.question.outOf)}.`);
    return false;
  }
  setMark(text ? current().lines : null, typed);
  return true;
}

// Moving about

const place = () => ({ question: view.question.id, answer: view.answer?.id ?? last });

/** Everything that leaves an answer starts here. */
async function settled() {
  if (takeTyped() && (await flush()) && (isEmpty(draft) || (await flush()))) return;
  throw new Stay();
}

class Stay extends Error {}

function show({ question, answer, state }) {
  if (question.id !== view.question?.id) last = "";
  view = { question, answer, state };
  visit += 1;
  last = answer?.id ?? last;
  delete $("mark").dataset.typing;
  $("overview").hidden = true;
  $("columns").hidden = false;
  // The rest of a comment that is being typed must not be taken for commands.
  if (!refused || document.activeElement !== $("comment")) $("answer").focus();
  screen.drawQuestion(question);
  screen.drawProgress(progress, question);
  screen.drawAlarm("");
  screen.drawStatus("");
  history.replaceState(null, "", `#${encodeURIComponent(question.id)}/${answer?.id ?? ""}`);
  if (answer) {
    screen.drawAnswer(view, walk);
    return redraw();
  }
  const { waiting, answers } = counts();
  const onward = `Enter goes to ${nextToMark()?.title ?? "the overview"}, and ← goes back.`;
  if (refused) screen.drawEnd("This work is waiting to be graded", "");
  else if (waiting) screen.drawEnd(`Other markers have the last ${counted(waiting, "answer")}`, onward);
  else screen.drawEnd(answers ? "Every answer to this question is marked" : "Nothing here is graded", onward);
}

async function open(request, single = false) {
  await settled();
  const reply = await call("open", { ...request, alone: single });
  if (!reply.question) return screen.drawStatus("No more that way");
  if (request.move === "here" && !reply.answer) return open({ question: request.question, move: "start" });
  alone = single;
  show(reply);
}

const reopen = (answer = place().answer, single = alone) => open({ ...place(), answer, move: "here" }, single);

function begin(question, answer = "") {
  walk = null;
  if (!question) return actions.overview();
  return open({ question, answer, move: answer ? "here" : "start" });
}

function nextToMark() {
  const at = progress.findIndex(({ id }) => id === view.question?.id);
  return [...progress.slice(at + 1), ...progress.slice(0, Math.max(at, 0))].find((one) => one.waiting);
}

async function step(by) {
  if (!view.answer) return by < 0 && reopen();
  if (!walk) return open({ ...place(), move: by > 0 ? "next" : "previous" });
  await settled();
  const id = walk.ids[walk.ids.indexOf(walk.id) + by];
  if (!id) return screen.drawStatus("End of the list");
  walk.id = id;
  return reopen(id, false);
}

function stepQuestion(by) {
  const at = progress.findIndex(({ id }) => id === view.question?.id);
  return progress[at + by] && begin(progress[at + by].id);
}

function stepMember(by) {
  const members = Object.keys(view.state?.members ?? {});
  return members.length > 1 && reopen(members.at((members.indexOf(view.answer.id) + by) % members.length));
}

async function edit(options) {
  await settled();
  await editRubric(view.question, counts().uses, options);
  await reopen();
}

async function follow(hash) {
  const [question, answer, choice] = hash.slice(1).split("/").map(decodeURIComponent);
  await begin(question, answer);
  if (choice) await actions.list({ choice });
}

// Keys and buttons

const anywhere = {
  async overview() {
    await settled();
    $("overview").innerHTML = (await call("overview")).html;
    view = {};
    $("overview").hidden = false;
    $("columns").hidden = true;
    screen.drawProgress(progress);
    history.replaceState(null, "", "#");
  },
  async onward() {
    if (!view.answer) return begin(nextToMark()?.id);
    if (walk) return step(1);
    const from = view.answer.id;
    await open({ ...place(), move: "waiting" });
    if (view.answer?.id === from) screen.drawStatus("Only this is left");
  },
  async undo() {
    await settled();
    try {
      const reply = await call("undo", { answer: last });
      [walk, alone] = [null, false];
      show(reply);
      if (!reply.earlier) return screen.drawStatus("Undone", "saved");
      await edit({ title: "Undo the change to the rubric", lines: reply.earlier, undoing: true });
    } catch (error) {
      if (error.conflict) show(error.conflict);
      screen.drawAlarm(`Not undone. ${error.message}`);
    }
  },
  async names() {
    await settled();
    session.names = !session.names;
    $("names").lastChild.textContent = session.names ? "Hide names" : "Show names";
    await (view.question ? reopen() : actions.overview());
  },
  dismiss() {
    [draft, refused] = [{}, null];
    delete $("mark").dataset.typing;
    screen.drawAlarm("");
    screen.drawStatus("");
    redraw();
  },
  help: showKeys,
  earlierQuestion: () => stepQuestion(-1),
  laterQuestion: () => stepQuestion(1),
};

const inQuestion = {
  tick({ line }) {
    const lines = current().lines ?? [];
    const toggled = lines.includes(line) ? lines.filter((id) => id !== line) : [...lines, line];
    setMark(toggled.length ? toggled : null); // A zero is given on purpose, with its own key.
  },
  all() {
    const earning = view.question.lines.filter(({ points }) => points > 0).map(({ id }) => id);
    if (earning.length) setMark(earning);
    else if (view.question.written) setMark(null, view.question.outOf);
  },
  zero: () => setMark([]),
  clear: () => setMark(null),
  keep: () => view.state?.held && change({ keep: true }),
  flag: () => change({ flagged: !current().flagged }),
  type({ first }) {
    if (!view.answer || refused) return;
    $("mark").focus();
    if (!first) return $("mark").select();
    $("mark").value = ($("mark").dataset.typing ? $("mark").value : "") + first;
    $("mark").dispatchEvent(new Event("input"));
  },
  comment: () => $("comment").focus(),
  async reuse() {
    if (!view.answer) return;
    await settled();
    const text = await pickComment(view.question);
    const { comment } = current();
    if (text && !comment.includes(text)) change({ comment: comment ? `${comment}\n${text}` : text });
  },
  retry: flush,
  insist() {
    if (!refused || !view.answer) return;
    const mine = refused;
    const known = view.question.lines.map(({ id }) => id);
    if (mine.mark?.lines) mine.mark.lines = mine.mark.lines.filter((id) => known.includes(id));
    refused = null;
    change(mine);
  },
  next: () => step(1),
  previous: () => step(-1),
  member: () => stepMember(1),
  earlierMember: () => stepMember(-1),
  alone: () => view.answer && reopen(view.answer.id, !alone),
  visit: ({ answer }) => begin(view.question.id, answer),
  async list({ line, choice = line ? `with:${line}` : "all" }) {
    await settled();
    const picked = await listAnswers(view.question, choice);
    if (!picked) return;
    walk = picked.title === "All" ? null : picked;
    await reopen(picked.id, false);
  },
  unlist: () => begin(view.question.id, place().answer),
  edit: () => view.question.written && edit({ title: "Edit the rubric", lines: view.question.lines }),
  adopt: () => edit({ title: "The rubric in solutions/", lines: view.question.offered, reviewed: true }),
  decline: () => edit({ title: "Keep this rubric", lines: view.question.lines, reviewed: true }),
  notebook: () => view.answer && $("notebook").click(),
  turn: screen.turnPictures,
  widen: () => $("columns").classList.toggle("wide"),
};

const actions = { ...anywhere, ...inQuestion };

const KEYS = {
  Enter: "onward", ArrowRight: "next", ArrowLeft: "previous", "[": "earlierQuestion",
  "]": "laterQuestion", ".": "member", ",": "earlierMember", "?": "help", a: "all", c: "comment",
  e: "edit", f: "flag", g: "alone", k: "keep", l: "list", m: "type", n: "names", o: "overview",
  q: "widen", r: "reuse", t: "turn", u: "undo", w: "notebook", x: "clear", y: "insist",
};

async function perform(name, details = {}) {
  if (!(name in anywhere || view.question)) return;
  await actions[name](details);
  if (name === "comment") forgetKeys();
}

function pressed(key, name, figure) {
  if (document.activeElement === $("mark") && /^[\d.,]$/.test(key)) return perform("type", { first: key });
  return figure ? digit(figure) : perform(name);
}

function digit(key) {
  const lines = view.question?.lines ?? [];
  if (!view.question?.written) return; // Overruling a check takes M first.
  if (!lines.length) return perform("type", { first: key });
  if (key === "0") return perform("zero");
  if (lines[key - 1]) return perform("tick", { line: lines[key - 1].id });
}

let queue = Promise.resolve();
let era = 0;

/** Keys typed ahead of a move that failed, or of a box that opened, were meant for elsewhere. */
const forgetKeys = () => (era += 1);

session.onDialog = forgetKeys;

/** Keys act in the order typed, however slow the server is. */
function inTurn(action) {
  const typedIn = era;
  queue = queue.then(async () => {
    try {
      if (typedIn === era) await action();
    } catch (error) {
      forgetKeys();
      if (!(error instanceof Stay)) screen.drawAlarm(error.message);
    }
  });
}

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  const shortcut = event.metaKey || ((event.ctrlKey || event.altKey) && !/^[[\]]$/.test(key));
  // The key that has just closed a dialog still belongs to it.
  const inDialog = document.querySelector("dialog[open]") || event.defaultPrevented;
  if (shortcut || event.isComposing || inDialog) return;
  if (target === $("mark") || target === $("comment")) {
    if (key !== "Escape" && (key !== "Enter" || event.shiftKey)) return;
    event.preventDefault();
    if (key === "Escape" && target === $("mark")) inTurn(() => isEmpty(draft) && !refused && anywhere.dismiss());
    else if (target === $("mark")) return inTurn(anywhere.onward);
    return inTurn(() => $("answer").focus());
  }
  if (target.matches("select") || (key === "Enter" && target.matches("a, button, summary"))) return;
  if (key === "Escape") return isEmpty(draft) && inTurn(anywhere.dismiss);
  const name = KEYS[key.length === 1 ? key.toLowerCase() : key];
  // On some keyboards the top row gives digits only with Shift.
  const figure = /^\d$/.test(key) ? key : !name && !event.shiftKey && event.code.match(/^Digit(\d)$/)?.[1];
  if (!name && !figure) return;
  event.preventDefault();
  if (!event.repeat || key.startsWith("Arrow")) inTurn(() => pressed(key, name, figure));
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-do]");
  if (event.target.matches("#answer img, #answer canvas")) event.target.classList.toggle("enlarged");
  if (button || event.target.closest("#columns summary, #columns a")) $("answer").focus();
  if (button) inTurn(() => perform(button.dataset.do, { ...button.dataset }));
});

let pause;
$("comment").addEventListener("input", () => {
  if (refused) return void (refused.comment = $("comment").value);
  draft.comment = $("comment").value;
  screen.drawStatus("Not saved yet");
  clearTimeout(pause);
  pause = setTimeout(flush, TYPING_PAUSE_MS);
});
$("comment").addEventListener("blur", () => (refused ? redraw() : flush()));
$("mark").addEventListener("input", () => {
  $("mark").dataset.typing = "yes";
  screen.drawStatus("Not saved yet");
});
$("mark").addEventListener("blur", takeTyped);
$("questions").addEventListener("change", ({ target }) => {
  const question = target.value;
  target.blur();
  inTurn(() => begin(question));
});

addEventListener("hashchange", ({ newURL }) => inTurn(() => follow(new URL(newURL).hash)));
addEventListener("beforeunload", (event) => {
  if (!isEmpty({ ...sent, ...draft }) || refused || $("mark").dataset.typing) event.preventDefault();
});
addEventListener("pagehide", () => call("leave").catch(() => {}));
setInterval(() => call("pulse").catch(() => {}), PULSE_MS); // A failure shows at the next key.
inTurn(() => follow(location.hash).catch(() => anywhere.overview()));
