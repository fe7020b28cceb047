data { int N; array[N] int switched; vector[N] dist; vector[N] arsenic; }
transformed data {
  row_vector[2] centre = [mean(dist) / 100, mean(arsenic)];
  matrix[N, 2] centred = append_col(dist / 100 - centre[1], arsenic - centre[2]);
}
parameters { real level; vector[2] beta; }
model { switched ~ bernoulli_logit_glm(centred, level, beta); }
generated quantities { real alpha = level - centre * beta; }
