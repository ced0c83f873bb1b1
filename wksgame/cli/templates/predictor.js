// A predictor: expects each point to come again after as many rounds as it did last time.
const ROLE = "predictor";
const READY = { type: "ready" };

function makeAgent() {
  const lastRequest = new Map(); // The round of each point's last request.
  let round = 0;
  // Answer {prediction: the round of this point's next request, counted from 1}, or null for never.
  return ({ point }) => {
    const last = lastRequest.get(point);
    lastRequest.set(point, ++round);
    return { prediction: last === undefined ? null : 2 * round - last };
  };
}
