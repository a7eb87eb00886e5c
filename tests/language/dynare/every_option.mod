// Uses, at once, the constructs whose meaning is easiest to get wrong. The numbers that
// test_estimation.py holds for it are Dynare 5.3's, from benchmarks/against_dynare.py.

var k y z sticky y_obs z_obs;
varexo e u level;
parameters rho phi slope half weight;
predetermined_variables k;

rho = 0.8;
half = rho/2;
rho = 0.7;
phi = 0.3;
slope = 0.02;
weight = 0.5;

model;
  # pull = phi*rho;
  k(+1) = half*k + y + level;
  y = pull*y(+1) + z + 0.1*log(k) + u(-1);
  z = rho*z(-1) + e;
  sticky = weight*EXPECTATION(-2)(y) + (1 - weight)*y;
  y_obs = sticky - steady_state(y);
  z_obs = z + 0.5*u;
end;

initval;
  level = 2;
  k = 3.5;
  y = 0.15;
end;

shocks;
  var e; stderr 0.5;
  var u = 0.09;
  var level; stderr 0.2;
  var e, u = 0.03;
  corr u, level = -0.4;
  var y_obs; stderr 0.1;
  var z_obs; stderr 0.2;
  corr y_obs, z_obs = 0.25;
end;

steady(tolf=1e-13);

varobs y_obs z_obs;

observation_trends;
  y_obs (slope);
  z_obs (-slope/2);
end;

estimated_params;
  rho, 0.6, 0.1, 0.9, beta_pdf, 0.5, 0.2, -0.5, 1;
  phi, gamma_pdf, 0.35, 0.1, 0.1;
  slope, normal_pdf, 0.03, 0.01;
  weight, 0.4, 0.3, 0.9, uniform_pdf, , , 0, 1;
  stderr e, inv_gamma_pdf, 0.6, 0.3, 0.05;
  stderr y_obs, inv_gamma2_pdf, 0.15, 0.1;
  corr level, u, normal_pdf, -0.2, 0.3;
end;

estimated_params_init;
  slope, 0.025;
end;

estimation(datafile=every_option_data, first_obs=3, nobs=9, presample=2, prefilter=1, mode_compute=0);
