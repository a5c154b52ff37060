// The table of a live run's failures, repairs and shocks. A click on a row goes to it in the replay.

const INCIDENTS_A_PAGE = 8;

class IncidentTable {
  constructor(moments, incidents) {
    this.moments = moments;
    this.incidents = incidents;
    this.hasFailures = incidents.some(({ kind }) => kind === "fail");
    const hasPages = incidents.length > INCIDENTS_A_PAGE;
    $("incidents").hidden = false;
    $("incident-note").textContent = content.timeline.list_note;
    $("incident-pager").hidden = !hasPages;
    $("incident-order").parentElement.hidden = !(hasPages && incidents.some(({ dropped }) => dropped));
    $("incident-order").onchange = () => this.show(0);
    $("incident-previous").onclick = () => this.show(this.page - 1);
    $("incident-next").onclick = () => this.show(this.page + 1);
    this.show(0);
  }

  // Returns the incidents in the order that the menu names.
  ordered() {
    if ($("incident-order").selectedIndex === 0) return this.incidents;
    return this.incidents.toSorted((a, b) => (b.dropped ?? -1) - (a.dropped ?? -1));
  }

  // Returns a row's cells. Its time is a button, so that the keyboard can reach the row.
  cells({ kind, time, subject, outage, dropped, recovery }) {
    const cells = [
      el("button", { class: "name", title: "Show this in the replay" }, timeText(time)),
      el("span", {}, signOf(kind), `\u00a0${KINDS[kind].name}`),
      subject,
    ];
    return this.hasFailures ? [...cells, outage ?? "", dropped ?? "", recovery ?? ""] : cells;
  }

  show(page) {
    this.page = page;
    const start = page * INCIDENTS_A_PAGE;
    const shown = this.ordered().slice(start, start + INCIDENTS_A_PAGE);
    const failureColumns = this.hasFailures ? ["Down for", "Calls dropped", "Recovery time"] : [];
    const drawn = table(["Time", "Event", "What", ...failureColumns], shown.map((one) => this.cells(one)), 3);
    for (const [index, { frame }] of shown.entries()) {
      drawn.tBodies[0].rows[index].onclick = () => this.moments.show(frame);
    }
    $("incident-table").replaceChildren(drawn);

    const total = this.incidents.length;
    $("incident-count").textContent = `${number(start + 1)}–${number(start + shown.length)} of ${number(total)}`;
    $("incident-previous").disabled = start === 0;
    $("incident-next").disabled = start + INCIDENTS_A_PAGE >= total;
  }
}
