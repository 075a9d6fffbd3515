/** Creates a clock that returns real time plus an adjustable offset. */
export function createTestClock() {
  let offsetMs = 0;
  return {
    now: () => new Date(Date.now() + offsetMs),
    advance(ms) {
      offsetMs += ms;
    },
    set(time) {
      offsetMs = new Date(time).getTime() - Date.now();
    },
  };
}
