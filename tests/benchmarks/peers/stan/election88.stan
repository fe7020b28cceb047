// All effects are non-centred, and the likelihood is one call.
data {
  int N; int n_age; int n_edu; int n_age_edu; int n_state; int n_region_full;
  array[N] int age; array[N] int edu; array[N] int age_edu; array[N] int state; array[N] int region_full;
  vector[N] black; vector[N] female; vector[N] v_prev_full; array[N] int y;
}
transformed data {
  matrix[N, 5] X;
  for (i in 1:N) X[i] = [1, black[i], female[i], v_prev_full[i], female[i] * black[i]];
}
parameters {
  real<lower=0, upper=100> sigma_a; real<lower=0, upper=100> sigma_b; real<lower=0, upper=100> sigma_c;
  real<lower=0, upper=100> sigma_d; real<lower=0, upper=100> sigma_e;
  vector[n_age] za; vector[n_edu] zb; vector[n_age_edu] zc; vector[n_state] zd; vector[n_region_full] ze;
  vector[5] beta;
}
transformed parameters {
  vector[n_age] a = sigma_a * za; vector[n_edu] b = sigma_b * zb; vector[n_age_edu] c = sigma_c * zc;
  vector[n_state] d = sigma_d * zd; vector[n_region_full] e = sigma_e * ze;
}
model {
  za ~ std_normal(); zb ~ std_normal(); zc ~ std_normal(); zd ~ std_normal(); ze ~ std_normal();
  beta ~ normal(0, 100);
  y ~ bernoulli_logit_glm(X, a[age] + b[edu] + c[age_edu] + d[state] + e[region_full], beta);
}
