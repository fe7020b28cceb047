data { int N; int J; array[N] int county_idx; vector[N] floor_measure; vector[N] log_radon; }
parameters { real mu_alpha; real<lower=0> sigma_alpha; vector[J] z; real beta; real<lower=0> sigma_y; }
transformed parameters { vector[J] alpha = mu_alpha + sigma_alpha * z; }
model {
  mu_alpha ~ normal(0, 10);
  sigma_alpha ~ std_normal();
  z ~ std_normal();
  beta ~ normal(0, 10);
  sigma_y ~ std_normal();
  log_radon ~ normal(alpha[county_idx] + beta * floor_measure, sigma_y);
}
