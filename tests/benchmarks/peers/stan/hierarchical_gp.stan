// All effects are non-centred.
functions {
  matrix root_of(array[] real years, real v_long, real l_long, real v_short, real l_short) {
    return cholesky_decompose(add_diag(gp_exp_quad_cov(years, sqrt(v_long), l_long)
                                       + gp_exp_quad_cov(years, sqrt(v_short), l_short), 1e-6));
  }
}
data {
  int N; int N_states; int N_regions; int N_years_obs; int N_years;
  array[N_states] int state_region_ind; array[N] int state_ind; array[N] int region_ind; array[N] int year_ind;
  vector[N] y;
}
transformed data {
  array[N_years] real years; array[N] int of_state; array[N] int of_region; array[N_states] int share;
  for (t in 1:N_years) years[t] = t;
  for (s in 1:N_states) share[s] = 2 + state_region_ind[s];
  for (n in 1:N) {
    of_state[n] = (state_ind[n] - 1) * N_years + year_ind[n];
    of_region[n] = (region_ind[n] - 1) * N_years + year_ind[n];
  }
}
parameters {
  real mu; real<lower=0> tot_var; simplex[17] prop_var;
  real<lower=0> length_GP_region_long; real<lower=0> length_GP_state_long;
  real<lower=0> length_GP_region_short; real<lower=0> length_GP_state_short;
  vector[N_years_obs] z_year; vector[N_regions] z_region; vector[N_states] z_state;
  matrix[N_years, N_regions] w_region; matrix[N_years, N_states] w_state;
}
transformed parameters {
  vector[17] vars = 17 * prop_var * tot_var;
  vector[N_years_obs] year_re = sqrt(vars[1]) * z_year;
  vector[N_regions] region_re = sqrt(vars[2]) * z_region;
}
model {
  vector[N_states] state_re = sqrt(vars[share]) .* z_state;
  vector[N_years * N_regions] f = to_vector(
      root_of(years, vars[13], length_GP_region_long, vars[15], length_GP_region_short) * w_region);
  vector[N_years * N_states] g = to_vector(
      root_of(years, vars[14], length_GP_state_long, vars[16], length_GP_state_short) * w_state);
  mu ~ normal(0.5, 0.5); tot_var ~ gamma(3, 3); prop_var ~ dirichlet(rep_vector(2, 17));
  length_GP_region_long ~ weibull(30, 8); length_GP_state_long ~ weibull(30, 8);
  length_GP_region_short ~ weibull(30, 3); length_GP_state_short ~ weibull(30, 3);
  z_year ~ std_normal(); z_region ~ std_normal(); z_state ~ std_normal();
  to_vector(w_region) ~ std_normal(); to_vector(w_state) ~ std_normal();
  y ~ normal(mu + year_re[year_ind] + state_re[state_ind] + region_re[region_ind] + f[of_region] + g[of_state],
             sqrt(vars[17]));
}
