// An annual model of the US output gap, after Avagyan, Avetisyan and Galstyan,
// "FPAS Mark II Monetary-Policy-Relevant Output Gaps". Tags are the paper's equation numbers.
// docs/mpmod.md lists where this reading departs from the print.

var
  y        (long_name='Real GDP, 100 x log')
  y_bar    (long_name='Potential output, 100 x log')
  y_gap    (long_name='Output gap')
  dy       (long_name='GDP growth')
  dy_bar   (long_name='Potential growth')
  g_bar    (long_name='Trend in potential growth')
  infl     (long_name='CPI inflation')
  infl_e   (long_name='Expected inflation')
  infl_tar (long_name='Perceived inflation target')
  rs       (long_name='One-year rate')
  rr       (long_name='Real rate')
  rr_bar   (long_name='Neutral real rate')
  rr_gap   (long_name='Real rate gap')
  rs10     (long_name='Ten-year rate')
  term     (long_name='Term premium')
  u        (long_name='Unemployment rate')
  u_bar    (long_name='NAIRU')
  u_gap    (long_name='NAIRU less unemployment')
  g_u      (long_name='Drift of the NAIRU')
  cu       (long_name='Capacity use')
  cu_bar   (long_name='Normal capacity use')
  cu_gap   (long_name='Capacity use gap')
  g_cu     (long_name='Drift of normal capacity use');

varexo
  e_y_bar e_g_bar e_y_gap
  e_infl e_infl_tar
  e_rs e_rr_bar e_rs10 e_term
  e_u_bar e_g_u e_u_gap
  e_cu_bar e_g_cu e_cu_gap;

parameters
  rho_g phi1 phi2 phi3 phi4 phi5
  lambda1 lambda3 lambda4 beta1
  alpha1 alpha2 alpha3 alpha4 rho_rr_bar rho_term
  tau rho_u_gap rho_u_bar rho_g_u
  delta1 delta2 kappa
  g_ss rr_ss term_ss u_ss cu_ss;

// The paper's calibration.
rho_g = 0.3;    phi1 = 0.7;      phi2 = 0.4;      phi3 = 0.4;   phi4 = 0.3;       phi5 = 0.8;
lambda1 = 0.4;  lambda3 = 0.1;   lambda4 = 0.1;   beta1 = 0.4;
alpha1 = 0.5;   alpha2 = 1.5;    alpha3 = 0.1;    alpha4 = 2;   rho_rr_bar = 0.9; rho_term = 0.7;
tau = 0.5;      rho_u_gap = 0.4; rho_u_bar = 0.1; rho_g_u = 0.1;
delta1 = 0.1;   delta2 = 0.2;    kappa = 2;

// The paper prints no steady state. These are round figures for the US of the 2020s.
g_ss = 2;  rr_ss = 0.75;  term_ss = 1;  u_ss = 4.75;  cu_ss = 77;

model(linear);
  # rate_ahead = (rs
    @#for year in 1:9
      + rs(+@{year})
    @#endfor
    ) / 10;

  [name='1']  y = y_bar + y_gap;
  [name='2']  y_bar - y_bar(-1) = g_bar + e_y_bar;
  [name='3']  g_bar - g_ss = (1 - rho_g)*(g_bar(-1) - g_ss) + e_g_bar;
  [name='4']  y_gap = phi1*y_gap(-1) - phi2*rr_gap - phi3*rr_gap(-1)
                      + phi4*e_g_bar - phi5*e_y_bar + e_y_gap;
  [name='5']  dy = y - y(-1);
  [name='6']  dy_bar = y_bar - y_bar(-1);

  [name='7']  infl - infl(-1) = lambda1*(infl(+1) - infl(-1)) + lambda3*y_gap
                                - lambda4*e_y_bar + e_infl;
  [name='8']  infl_tar - infl_tar(-1) = e_infl_tar;
  [name='9']  infl_e - infl(-1) = beta1*(infl(+1) - infl(-1));

  [name='10'] rs = rr + infl_e;
  # rule = rr_bar + infl_e + alpha2*(infl - infl_tar) + alpha3*y_gap;
  [name='11'] rs = alpha1*rs(-1) + (1 - alpha1)*rule - alpha4*e_infl_tar + e_rs;
  [name='12'] rr_gap = rr - rr_bar;
  [name='13'] rr_bar - rr_ss = rho_rr_bar*(rr_bar(-1) - rr_ss) + e_rr_bar;
  [name='14'] rs10 = rate_ahead + term + e_rs10;
  [name='15'] term - term_ss = rho_term*(term(-1) - term_ss) + e_term;

  [name='16'] u = u_bar - u_gap;
  [name='17'] u_bar - u_ss = (1 - rho_u_bar)*(u_bar(-1) - u_ss) + g_u + e_u_bar;
  [name='18'] g_u = rho_g_u*g_u(-1) + e_g_u;
  [name='19'] u_gap = rho_u_gap*u_gap(-1) + tau*y_gap + e_u_gap;

  [name='20'] cu = cu_bar + cu_gap;
  [name='21'] cu_bar - cu_ss = (1 - delta2)*(cu_bar(-1) - cu_ss) + g_cu + e_cu_bar;
  [name='22'] g_cu = (1 - delta1)*g_cu(-1) + e_g_cu;
  [name='23'] cu_gap = kappa*y_gap + e_cu_gap;
end;

// Nor does it print the shocks' sizes. These are chosen, with trends smoother than gaps.
shocks;
  var e_y_bar;    stderr 0.4;
  var e_g_bar;    stderr 0.4;
  var e_y_gap;    stderr 1.5;
  var e_infl;     stderr 1;
  var e_infl_tar; stderr 0.2;
  var e_rs;       stderr 1;
  var e_rr_bar;   stderr 0.4;
  var e_rs10;     stderr 0.2;
  var e_term;     stderr 0.4;
  var e_u_bar;    stderr 0.1;
  var e_g_u;      stderr 0.1;
  var e_u_gap;    stderr 0.4;
  var e_cu_bar;   stderr 0.5;
  var e_g_cu;     stderr 0.25;
  var e_cu_gap;   stderr 1;
end;

varobs y infl infl_tar rs rs10 u cu;
