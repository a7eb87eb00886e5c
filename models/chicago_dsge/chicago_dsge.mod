// The Chicago Fed DSGE model of Campbell, Fisher and Justiniano (memo of June 8, 2011).
// What the memo leaves open follows Justiniano, Primiceri and Tambalotti (2011), "JPT" below.
//
//   dynare chicago_dsge                  responses
//   dynare chicago_dsge -Dwith_data=1    also the posterior on us.mat or us.csv
//
// Short names are percent deviations from the balanced growth path, along which quantities grow
// with A Z^(alpha/(1-alpha)) and capital with Z times that. Rates are per quarter.

var
  y         (long_name='GDP')
  c         (long_name='Consumption')
  i         (long_name='Investment, in consumption goods')
  l         (long_name='Hours')
  k         (long_name='Installed capital')
  w         (long_name='Real wage')
  rk        (long_name='Rental rate of capital')
  q         (long_name='Value of installed capital')
  s         (long_name='Real marginal cost')
  lambda    (long_name='Marginal utility of consumption')
  pi        (long_name='Consumption inflation')
  R         (long_name='Policy rate')
  pressure  (long_name='Policy rate that this quarter alone would call for')

  a         (long_name='Growth of neutral technology')
  z         (long_name='Growth of investment-specific technology')
  b         (long_name='Discount rate disturbance')
  mu        (long_name='Marginal efficiency of investment')
  g         (long_name='Government spending and net exports')
  phi       (long_name='Disutility of labour')
  lambda_p  (long_name='Price markup')
  @#for n in 1:5
  signal_@{n}  (long_name='Guidance so far for t+@{n}')
  @#endfor

  v_consumption  (long_name='Error in the consumption deflator')
  v_core         (long_name='Error in core PCE prices')
  v_gdp          (long_name='Error in the GDP deflator')
  v_spread       (long_name='Error in the spread')

  gdp_growth             (long_name='Nominal GDP growth per head')
  consumption_growth     (long_name='Nominal consumption growth per head')
  investment_growth      (long_name='Nominal investment growth per head')
  hours                  (long_name='Hours per head')
  wage_growth            (long_name='Growth of hourly compensation')
  gdp_inflation          (long_name='GDP deflator inflation')
  consumption_inflation  (long_name='Consumption deflator inflation')
  investment_inflation   (long_name='Investment deflator inflation')
  core_inflation         (long_name='Core PCE inflation')
  funds_rate             (long_name='Federal funds rate')
  spread                 (long_name='Corporate bond spread, percent a year')

  real_gdp_growth          (long_name='Real GDP growth per head')
  real_consumption_growth  (long_name='Real consumption growth per head')
  real_investment_growth   (long_name='Real investment growth per head')
  @#for n in 1:5
  expected_rate_@{n}  (long_name='Funds rate expected for t+@{n}')
  @#endfor
;

varexo
  e_b    (long_name='Discount rate')
  e_mu   (long_name='Marginal efficiency of investment')
  e_a    (long_name='Neutral technology')
  e_z    (long_name='Investment-specific technology')
  e_p    (long_name='Price markup')
  e_w    (long_name='Wage markup')
  e_phi  (long_name='Labour supply')
  e_g    (long_name='Government spending and net exports')
  e_R    (long_name='Monetary policy')
  @#for n in 1:5
  xi_@{n}   (long_name='Forward guidance for t+@{n}')
  @#endfor
  e_consumption  (long_name='Consumption deflator error')
  e_core         (long_name='Core PCE error')
  e_gdp          (long_name='GDP deflator error')
  e_spread       (long_name='Spread error')
;

parameters
  delta           (long_name='Depreciation rate')
  g_share         (long_name='Share of government and net exports in GDP')
  alpha           (long_name='Capital share')
  h               (long_name='Habit')
  nu              (long_name='Inverse Frisch elasticity')
  chi             (long_name='Elasticity of utilisation costs')
  S               (long_name='Investment adjustment cost')
  markup_p        (long_name='Steady price markup')
  markup_w        (long_name='Steady wage markup')
  calvo_p         (long_name='Probability that a price is not reset')
  calvo_w         (long_name='Probability that a wage is not reset')
  iota_p          (long_name='Price indexation')
  iota_w          (long_name='Wage indexation')
  rho_R           (long_name='Interest rate smoothing')
  phi_pi          (long_name='Policy response to inflation')
  phi_y           (long_name='Policy response to growth')
  gamma           (long_name='Steady growth per head')
  gamma_z         (long_name='Steady growth of investment-specific technology')
  impatience      (long_name='Rate of time preference')
  pi_mean         (long_name='Steady consumption inflation')
  core_gap        (long_name='Steady core less consumption inflation')
  hours_mean      (long_name='Steady hours')
  spread_mean     (long_name='Steady spread')
  spread_loading  (long_name='Fall in the spread for 1% more efficient investment')
  rho_a rho_z rho_b rho_mu rho_g rho_phi rho_p
  rho_consumption rho_core rho_gdp rho_spread
;

// Fixed, as in JPT.
delta = 0.025;
g_share = 0.22;

// The posterior mode on the bundled data for 1987Q1 to 2008Q4, which lack the spread.
alpha = 0.1761;
h = 0.7323;
nu = 1.977;
chi = 5.07;
S = 3.935;
markup_p = 0.1652;
markup_w = 0.1564;
calvo_p = 0.8777;
calvo_w = 0.6347;
iota_p = 0.1506;
iota_w = 0.3293;
rho_R = 0.8281;
phi_pi = 1.858;
phi_y = 1.359;
gamma = 0.3139;
gamma_z = 0.5806;
impatience = 0.118;
pi_mean = 0.6968;
core_gap = -0.09972;
hours_mean = -0.131;
spread_mean = 2;
spread_loading = 0.0875;
rho_a = 0.105;
rho_z = 0.1652;
rho_b = 0.7344;
rho_mu = 0.7328;
rho_g = 0.9853;
rho_phi = 0.9262;
rho_p = 0.9056;
rho_consumption = 0.1443;
rho_core = 0.639;
rho_gdp = 0.1954;
rho_spread = 0.5;

model(linear);
  // The balanced growth path. Fixed costs use up profits, so capital earns alpha of output.
  # beta = 1 / (1 + impatience / 100);
  # G = exp(gamma / 100);
  # Gk = exp((gamma + gamma_z) / 100);
  # survival = (1 - delta) / Gk;
  # i_share = alpha * (1 - survival) / (1 / beta - survival);
  # c_share = 1 - g_share - i_share;

  # kappa_p = (1 - beta * calvo_p) * (1 - calvo_p) / calvo_p;
  # kappa_w = (1 - beta * calvo_w) * (1 - calvo_w) / (calvo_w * (1 + nu * (1 + 1 / markup_w)));
  // As in JPT, whose priors assume it, e_b has a unit coefficient in the equation for c,
  // and e_w and e_phi in that for w.
  # phi_scale = (1 + beta) / kappa_w;
  # b_scale = (G^2 + h * G + beta * h^2) / ((1 - rho_b) * (G - h * beta * rho_b) * (G - h));

  // Growth of the composite trend: last quarter, now, and as expected for next quarter.
  # j_last = a(-1) + alpha / (1 - alpha) * z(-1);
  # j = a + alpha / (1 - alpha) * z;
  # j_next = rho_a * a + alpha / (1 - alpha) * rho_z * z;
  # z_next = rho_z * z;

  # utilisation = rk / chi;
  # capital_services = utilisation + k(-1) - j - z;
  # output = y + alpha * utilisation;

  [name='Production']
  output = (1 + markup_p) * (alpha * capital_services + (1 - alpha) * l);

  [name='Factor demand']
  rk + capital_services = w + l;

  [name='Marginal cost']
  s = alpha * rk + (1 - alpha) * w;

  [name='Price Phillips curve']
  pi = (beta * pi(+1) + iota_p * pi(-1) + kappa_p * s) / (1 + beta * iota_p) + lambda_p;

  [name='Marginal utility']
  (G - h * beta) * (G - h) * lambda = (G - h * beta * rho_b) * (G - h) * b
    - G * (G * c - h * (c(-1) - j)) + h * beta * (G * (c(+1) + j_next) - h * c);

  [name='Bonds']
  lambda = lambda(+1) - j_next + R - pi(+1);

  [name='Value of capital']
  q = lambda(+1) - lambda - j_next - z_next
    + beta * survival * q(+1) + (1 - beta * survival) * rk(+1);

  [name='Investment']
  q + mu = S * Gk^2 * (i - i(-1) + j + z - beta * (i(+1) - i + j_next + z_next));

  [name='Capital']
  k = survival * (k(-1) - j - z) + (1 - survival) * (mu + i);

  [name='Wage Phillips curve']
  w - w(-1) + pi + j - iota_w * (pi(-1) + j_last)
    = beta * (w(+1) - w + pi(+1) + j_next - iota_w * (pi + j))
    + kappa_w * (b + phi + nu * l - lambda - w) + (1 + beta) * e_w;

  [name='Resources']
  (1 - g_share) * (output - g) = c_share * c + i_share * i + alpha * utilisation;

  // The rule answers four-quarter inflation and growth. One sum of both needs half the lags.
  [name='Policy pressure']
  pressure = phi_pi * pi + phi_y * (y - y(-1) + j);

  [name='Taylor rule']
  R = rho_R * R(-1) + (1 - rho_R) * (pressure + pressure(-1) + pressure(-2) + pressure(-3)) / 4
    + e_R + signal_1(-1);

  // signal_n adds up all that has been announced for n quarters ahead: 5 states, not 15 lags.
  @#for n in 1:4
  signal_@{n} = signal_@{n + 1}(-1) + xi_@{n};
  @#endfor
  signal_5 = xi_5;

  a = rho_a * a(-1) + e_a;
  z = rho_z * z(-1) + e_z;
  b = rho_b * b(-1) + b_scale * e_b;
  mu = rho_mu * mu(-1) + e_mu;
  g = rho_g * g(-1) + e_g;
  phi = rho_phi * phi(-1) + phi_scale * e_phi;
  lambda_p = rho_p * lambda_p(-1) + e_p;

  v_consumption = rho_consumption * v_consumption(-1) + e_consumption;
  v_core = rho_core * v_core(-1) + e_core;
  v_gdp = rho_gdp * v_gdp(-1) + e_gdp;
  v_spread = rho_spread * v_spread(-1) + e_spread;

  // Measurement.
  # inflation = pi_mean + pi;
  # nominal_trend = gamma + j + inflation;
  gdp_growth = nominal_trend + y - y(-1);
  consumption_growth = nominal_trend + c - c(-1);
  investment_growth = nominal_trend + i - i(-1);
  hours = hours_mean + l;
  wage_growth = nominal_trend + w - w(-1);
  gdp_inflation = (1 - i_share) * inflation + i_share * investment_inflation + v_gdp;
  consumption_inflation = inflation + v_consumption;
  investment_inflation = inflation - gamma_z - z;
  core_inflation = inflation + core_gap + v_core;
  funds_rate = pi_mean + gamma - 100 * log(beta) + R;
  spread = spread_mean - spread_loading * mu + v_spread;

  // Reporting and judgment only: nothing above depends on these.
  real_gdp_growth = gdp_growth - gdp_inflation;
  real_consumption_growth = consumption_growth - consumption_inflation;
  real_investment_growth = investment_growth - investment_inflation;
  expected_rate_1 = funds_rate(+1);
  @#for n in 2:5
  expected_rate_@{n} = expected_rate_@{n - 1}(+1);
  @#endfor
end;

shocks;
  var e_b; stderr 0.02893;
  var e_mu; stderr 4.536;
  var e_a; stderr 0.6678;
  var e_z; stderr 0.3855;
  var e_p; stderr 0.02739;
  var e_w; stderr 0.3496;
  var e_phi; stderr 0.03133;
  var e_g; stderr 0.3133;
  var e_R; stderr 0.0994;
  var e_consumption; stderr 0.3029;
  var e_core; stderr 0.08841;
  var e_gdp; stderr 0.08885;
  var e_spread; stderr 0.2479;
  // Guidance is absent from the estimation. Later it takes whatever size market rates call for.
  @#for n in 1:5
  var xi_@{n}; stderr 0;
  @#endfor
end;

estimated_params;
  // JPT's Table 1, with the growth rates of its second sample.
  alpha, normal_pdf, 0.3, 0.05;
  h, beta_pdf, 0.5, 0.1;
  nu, gamma_pdf, 2, 0.75;
  chi, gamma_pdf, 5, 1;
  S, gamma_pdf, 4, 1;
  markup_p, normal_pdf, 0.15, 0.05;
  markup_w, normal_pdf, 0.15, 0.05;
  calvo_p, beta_pdf, 0.66, 0.1;
  calvo_w, beta_pdf, 0.66, 0.1;
  iota_p, beta_pdf, 0.5, 0.15;
  iota_w, beta_pdf, 0.5, 0.15;
  rho_R, beta_pdf, 0.6, 0.2;
  phi_pi, normal_pdf, 1.7, 0.3;
  gamma, normal_pdf, 0.3, 0.025;
  gamma_z, normal_pdf, 0.6, 0.025;
  impatience, gamma_pdf, 0.25, 0.1;
  pi_mean, normal_pdf, 0.5, 0.1;
  hours_mean, normal_pdf, 0, 0.5;
  rho_a, beta_pdf, 0.4, 0.2;
  rho_z, beta_pdf, 0.2, 0.1;
  rho_b, beta_pdf, 0.6, 0.2;
  rho_mu, beta_pdf, 0.6, 0.2;
  rho_g, beta_pdf, 0.6, 0.2;
  rho_p, beta_pdf, 0.6, 0.2;
  stderr e_b, inv_gamma_pdf, 0.1, 1;
  stderr e_mu, inv_gamma_pdf, 0.5, 1;
  stderr e_a, inv_gamma_pdf, 0.5, 1;
  stderr e_z, inv_gamma_pdf, 0.5, 1;
  stderr e_p, inv_gamma_pdf, 0.1, 1;
  stderr e_w, inv_gamma_pdf, 0.1, 1;
  stderr e_g, inv_gamma_pdf, 0.5, 1;
  stderr e_R, inv_gamma_pdf, 0.1, 1;

  // Parameters that JPT do not have.
  phi_y, normal_pdf, 0.5, 0.5;
  core_gap, normal_pdf, 0, 0.1;
  spread_mean, normal_pdf, 2, 2;
  spread_loading, gamma_pdf, 0.2, 0.15;
  rho_phi, beta_pdf, 0.6, 0.2;
  rho_consumption, beta_pdf, 0.5, 0.2;
  rho_core, beta_pdf, 0.5, 0.2;
  rho_gdp, beta_pdf, 0.5, 0.2;
  rho_spread, beta_pdf, 0.5, 0.2;
  stderr e_phi, inv_gamma_pdf, 0.1, 1;
  stderr e_consumption, inv_gamma_pdf, 0.1, 1;
  stderr e_core, inv_gamma_pdf, 0.1, 1;
  stderr e_gdp, inv_gamma_pdf, 0.1, 1;
  stderr e_spread, inv_gamma_pdf, 0.5, 1;
end;

estimated_params_init(use_calibration);
end;

varobs gdp_growth consumption_growth investment_growth hours wage_growth gdp_inflation
  consumption_inflation investment_inflation core_inflation funds_rate spread;

stoch_simul(order=1, irf=20, nograph, noprint);

@#ifdef with_data
estimation(datafile=us, mode_compute=0, mh_replic=0, plot_priors=0, nograph);
@#endif
