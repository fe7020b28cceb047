data { int N; vector[N] y; }
parameters { array[2] simplex[2] transition; ordered[2] mu; }
model {
  // The forward algorithm on probabilities, scaled at each step.
  vector[N] first = -0.5 * square(y - mu[1]);
  vector[N] odds = exp(-0.5 * square(y - mu[2]) - first);
  vector[N] totals;
  real p = 0.5;
  for (t in 1:N) {
    totals[t] = p + (1 - p) * odds[t];
    p = transition[2, 1] + (transition[1, 1] - transition[2, 1]) * p / totals[t];
  }
  mu ~ normal([3, 10], 1);
  target += sum(first) + sum(log(totals));
}
