// The model of docs/inference.md. R follows from S and I, so it is left out.
functions {
  vector sir(real t, vector y, real beta, real gamma) {
    real infection = beta * y[1] * y[2] / 763;
    return [-infection, infection - gamma * y[2]]';
  }
}
data {
  int<lower=1> days;
  array[days] real times;
  array[days] int<lower=0> in_bed;
}
parameters {
  real<lower=0> beta;
  real<lower=0> gamma;
  real<lower=0> spread;
}
model {
  array[days] vector[2] y = ode_rk45(sir, [762, 1]', 0, times, beta, gamma);
  beta ~ normal(2, 1);
  gamma ~ normal(0.4, 0.5);
  spread ~ exponential(5);
  in_bed ~ neg_binomial_2(y[:, 2], 1 / spread);
}
