// The stretch of a night that is in view. It never leaves the night.

const LEAST_S = 3;

export class View {
  /** @param {() => void} changed */
  constructor(changed) {
    this.changed = changed;
    this.from = 0;
    this.to = this.length = 1;
  }

  get span() {
    return this.to - this.from;
  }

  /** @param {number} from @param {number} to */
  set(from, to) {
    const span = Math.min(Math.max(to - from, LEAST_S), this.length);
    this.from = Math.min(Math.max((from + to - span) / 2, 0), this.length - span);
    this.to = this.from + span;
    this.changed();
  }

  whole() {
    this.set(0, this.length);
  }

  /** @param {number} share of the span */
  pan(share) {
    this.set(this.from + share * this.span, this.to + share * this.span);
  }

  /** @param {number} factor of the span @param {number} share across the view, of the time that stays where it is */
  zoom(factor, share = 0.5) {
    const span = Math.max(this.span * factor, LEAST_S);
    const from = this.at(share) - share * span;
    this.set(from, from + span);
  }

  /** @param {number} share */
  at(share) {
    return this.from + share * this.span;
  }

  /** @param {number} timeS */
  shareOf(timeS) {
    return (timeS - this.from) / this.span;
  }
}
