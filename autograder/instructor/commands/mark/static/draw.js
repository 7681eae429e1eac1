// Putting the server's replies, and the marker's unsaved changes, on the screen.

import { $, counted, make, number, session, sum } from "./common.js";

let drawnQuestion = "";

export function drawProgress(progress, question) {
  const menu = $("questions");
  $("list").hidden = !question;
  const words = progress.map(({ title, waiting }) => title + (waiting ? ` (${waiting} to mark)` : ""));
  if (menu.length !== progress.length + 1) {
    menu.replaceChildren(new Option("All questions", ""), ...progress.map(() => new Option()));
  }
  progress.forEach(({ id }, i) => {
    if (menu[i + 1].text !== words[i]) Object.assign(menu[i + 1], { value: id, text: words[i] });
  });
  if (menu.value !== (question?.id ?? "")) menu.value = question?.id ?? "";
  const counts = question ? progress.filter(({ id }) => id === question.id) : progress.filter((one) => one.written);
  const total = (key) => counts.reduce((n, one) => n + one[key], 0);
  const marked = total("answers") - total("waiting");
  Object.assign($("bar"), { max: total("answers") || 1, value: marked });
  const flagged = total("flagged") ? `, ${total("flagged")} flagged` : "";
  $("count").textContent = `${marked} of ${total("answers")} marked${flagged}`;
  for (const button of question ? $("lines").querySelectorAll(".uses") : []) {
    button.textContent = `×${counts[0]?.uses[button.dataset.line] ?? 0}`;
  }
}

export function drawQuestion(question) {
  const key = JSON.stringify(question);
  if (key === drawnQuestion) return;
  drawnQuestion = key;
  $("brief").innerHTML = question.html;
  $("left").scrollTop = 0;
  $("lines").replaceChildren(
    ...question.lines.map((line, place) => {
      const tick = make(
        "button",
        { className: "line" },
        make("kbd", {}, `${place + 1}`),
        make("span", { className: "gap", innerHTML: line.html }),
        make("strong", {}, number(line.points)),
      );
      const uses = make("button", { className: "uses", title: "List the answers with this line" });
      Object.assign(tick.dataset, { do: "tick", line: line.id });
      Object.assign(uses.dataset, { do: "list", line: line.id });
      return make("li", {}, tick, uses);
    }),
  );
  $("rubric-head").hidden = !question.written;
  $("rubric-head").firstElementChild.textContent = question.lines.length ? "Rubric" : "No rubric: type a mark";
  $("all").hidden = $("zero").hidden = !question.lines.length;
  $("out-of").textContent = `/ ${number(question.outOf)}`;
  $("comment").disabled = !question.takesComments;
}

export function drawAnswer({ answer }, walk) {
  $("answer").innerHTML = answer.html;
  $("answer").scrollTop = 0;
  $("answer").dataset.id = answer.id;
  $("label").textContent = answer.label;
  $("notebook").href = answer.url;
  $("notebook").hidden = $("right").inert = false;
  $("turn").hidden = !$("answer").querySelector("img:not(.plot)");
  $("walk").hidden = !walk;
  if (walk) $("walk").textContent = `${walk.title}: ${walk.ids.indexOf(walk.id) + 1} of ${walk.ids.length} ✕`;
  $("names").lastChild.textContent = session.names ? "Hide names" : "Show names";
}

export function drawEnd(heading, advice) {
  const done = make("div", { className: "done" }, make("h2", {}, heading), make("p", {}, advice));
  $("answer").replaceChildren(done);
  $("answer").dataset.id = $("label").textContent = $("mark").value = $("comment").value = "";
  for (const id of ["notebook", "together", "turn", "walk", "preview"]) $(id).hidden = true;
  for (const id of ["notes", "how", "groups"]) $(id).replaceChildren();
  for (const line of $("lines").querySelectorAll(".line")) line.ariaPressed = false;
  $("right").inert = true;
}

/** `now` is the recorded state with the marker's unsaved changes laid over it. */
export function drawMark({ question, answer, state }, now, alone) {
  for (const line of $("lines").querySelectorAll(".line")) {
    line.ariaPressed = Boolean(now.lines?.includes(line.dataset.line));
  }
  const ticked = now.lines && sum(question.lines.filter(({ id }) => now.lines.includes(id)));
  const byHand = now.changed ? (now.typed ?? (now.lines && Math.min(Math.max(ticked, 0), question.outOf))) : state.manual;
  if (!$("mark").dataset.typing) $("mark").value = number(byHand ?? state.automatic);
  if (document.activeElement !== $("comment")) $("comment").value = now.comment;
  let how = "";
  if (byHand === null) how = state.automatic === null ? "not marked" : "automatic";
  else if (!question.written) how = `automatic: ${number(state.automatic)}`;
  else if (now.lines && now.typed !== null) how = `lines give ${number(ticked)}`;
  $("how").textContent = how;
  $("clear").hidden = byHand === null;
  $("flag").ariaPressed = now.flagged;
  $("flag").lastChild.textContent = now.flagged ? "Flagged" : "Flag";
  $("preview").innerHTML = state.commentHtml;
  $("preview").hidden = now.comment.trim() !== state.comment || !$("preview").children.length;
  drawNotes(question, answer, state);
  drawGroup(question, answer, state, alone);
}

function drawNotes(question, answer, state) {
  const action = (name, ...words) => {
    const button = make("button", {}, ...words);
    button.dataset.do = name;
    return button;
  };
  const note = (...parts) => make("p", { className: "note" }, ...parts);
  const uneven = question.lines.length && question.outOf && Math.abs(question.total - question.outOf) > 0.015;
  const notes = [
    state.held && note(`Not final. ${state.held} `, action("keep", make("kbd", {}, "K"), " Keep this mark")),
    answer.shared && note("Another marker has this open."),
    ...state.notes.map((text) => note(text)),
    question.offered &&
      note(
        "The rubric in solutions/ has changed since marking began. ",
        action("adopt", "Review it"),
        action("decline", "Keep this one"),
      ),
    uneven && note(`The lines add up to ${number(question.total)}, not ${number(question.outOf)}.`),
  ];
  $("notes").replaceChildren(...notes.filter(Boolean));
}

function drawGroup(question, answer, state, alone) {
  const members = Object.keys(state.members);
  const kind = question.written ? "identical answers" : "answers with this diagnosis";
  $("together").hidden = !alone && members.length < 2;
  $("together-text").textContent = alone
    ? "Marking this one alone."
    : `${members.length} ${kind}, marked together.`;
  $("member").hidden = alone;
  $("member").lastChild.textContent = `Next (${members.indexOf(answer.id) + 1} of ${members.length})`;
  $("alone").lastChild.textContent = alone ? "Whole group" : "This one alone";
  const row = (group) => {
    const notes = [group.overruled && "overruled", group.commented && "comment"].filter(Boolean);
    const button = make(
      "button",
      { ariaCurrent: group.current, title: counted(group.size, "student") },
      make("strong", {}, `${group.size}`),
      make("span", { className: "gap" }, group.diagnosis, make("small", { className: "soft" }, ` ${notes.join(", ")}`)),
      make("span", { className: "soft" }, `${group.marks.map(number).join(" to ") || "–"} / ${number(question.outOf)}`),
    );
    Object.assign(button.dataset, { do: "visit", answer: group.id });
    return button;
  };
  $("groups").replaceChildren(...(state.groups ?? []).map(row));
}

export function drawStatus(words, tone = "soft") {
  Object.assign($("status"), { textContent: words, className: tone });
}

/** `buttons` maps the id of each button that is offered to its words. */
export function drawAlarm(text, buttons = { dismiss: "Dismiss (Esc)" }) {
  $("alarm").hidden = !text;
  $("alarm-text").textContent = text;
  for (const button of $("alarm").querySelectorAll("button")) {
    Object.assign(button, { hidden: !buttons[button.id], textContent: buttons[button.id] ?? "" });
  }
}

/** A quarter turn, for a photograph that was taken sideways. */
export function turnPictures() {
  for (const picture of $("answer").querySelectorAll("img:not(.plot), canvas")) {
    const [width, height] = [picture.naturalWidth ?? picture.width, picture.naturalHeight ?? picture.height];
    if (!width) continue;
    const canvas = make("canvas", { width: height, height: width });
    const pen = canvas.getContext("2d");
    pen.setTransform(0, 1, -1, 0, height, 0);
    pen.drawImage(picture, 0, 0);
    picture.replaceWith(canvas);
  }
}
