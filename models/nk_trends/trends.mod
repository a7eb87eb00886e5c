// The trends: equation 14 of Cayen, Gosselin and Kozicki (2009), with the shock sizes in the
// column "Trends Only" of their Table 2.

var xi_pi (long_name='Trend inflation')
    xi_y  (long_name='Potential output')
    xi_g  (long_name='Potential growth, quarterly')
    xi_r  (long_name='Trend real rate');

varexo v_pi (long_name='Inflation target shock')
       v_y  (long_name='Potential level shock')
       v_g  (long_name='Potential growth shock')
       v_r  (long_name='Trend real rate shock');

model(linear);
  xi_pi = xi_pi(-1) + v_pi;
  xi_y = xi_y(-1) + xi_g(-1) + v_y;
  xi_g = xi_g(-1) + v_g;
  xi_r = xi_r(-1) + v_r;
end;

shocks;
  var v_pi; stderr 0.180;
  var v_y;  stderr 0;
  var v_g;  stderr 0.024;
  var v_r;  stderr 0.800;
end;
