data { int N; vector[N] kid_score; vector[N] mom_hs; vector[N] mom_iq; }
transformed data {
  row_vector[2] centre = [mean(mom_hs), mean(mom_iq)];
  matrix[N, 2] centred = append_col(mom_hs - centre[1], mom_iq - centre[2]);
}
parameters { real level; vector[2] slopes; real<lower=0> sigma; }
model {
  sigma ~ cauchy(0, 2.5);
  kid_score ~ normal_id_glm(centred, level, slopes, sigma);
}
generated quantities { vector[3] beta = append_row(level - centre * slopes, slopes); }
