// models/mv_filter/mv_filter.model in Dynare's language, with only what the likelihood needs.
// Dynare wants a constant steady state, so output and capacity use enter as changes.

var Y G D_LGDP_BAR PIELTE PIE4 UNR_BAR UNR_G UNR_GAP CU_G CAPU_GAP
    GROWTH_ PIE4_ PIE4_PIELTE_ D_CAPU_ UNR_;
varexo RES_LGDP_BAR RES_G RES_Y RES_PIELTE RES_PIE RES_UNR_BAR RES_UNR_G RES_UNR_GAP
       RES_CAPU_BAR RES_CU_G RES_CAPU_GAP;
parameters rho1 rho2 beta omega phi1 phi2 kappa1 kappa2 tau parhist lambda alpha delta
           lab_share growth_ss unr_ss;

lab_share = 0.7; growth_ss = 2.5; unr_ss = 5.45;

model(linear);
  Y = rho1*Y(-1) - rho2*(PIE4(-1) - PIELTE(-1))/100 + RES_Y;
  UNR_GAP = phi1*UNR_GAP(-1) + phi2*Y + RES_UNR_GAP;
  CAPU_GAP = kappa1*CAPU_GAP(-1) + kappa2*Y + RES_CAPU_GAP;
  PIE4 = PIE4(-1) + beta*Y + omega*(Y - Y(-1)) + RES_PIE;
  D_LGDP_BAR = G/4 - lab_share*(UNR_BAR - UNR_BAR(-1))
      - (1 - lab_share)*(UNR_BAR(-1) - UNR_BAR(-20))/19 + RES_LGDP_BAR;
  G = (1 - tau)*G(-1) + tau*growth_ss + RES_G;
  UNR_BAR = UNR_BAR(-1) + UNR_G - (parhist*Y(-1) + lambda*(UNR_BAR(-1) - unr_ss))/100 + RES_UNR_BAR;
  UNR_G = (1 - alpha)*UNR_G(-1) + RES_UNR_G;
  CU_G = (1 - delta)*CU_G(-1) + RES_CU_G;
  PIELTE = PIELTE(-1) + RES_PIELTE;

  GROWTH_ = 4*(D_LGDP_BAR + Y - Y(-1));
  PIE4_ = PIE4;
  PIE4_PIELTE_ = PIE4 - PIELTE;
  D_CAPU_ = CU_G + RES_CAPU_BAR + CAPU_GAP - CAPU_GAP(-1);
  UNR_ = UNR_BAR - UNR_GAP;
end;

steady_state_model;
  Y = 0; G = growth_ss; D_LGDP_BAR = growth_ss/4; PIELTE = 0; PIE4 = 0;
  UNR_BAR = unr_ss; UNR_G = 0; UNR_GAP = 0; CU_G = 0; CAPU_GAP = 0;
  GROWTH_ = growth_ss; PIE4_ = 0; PIE4_PIELTE_ = 0; D_CAPU_ = 0; UNR_ = unr_ss;
end;

varobs GROWTH_ PIE4_ PIE4_PIELTE_ D_CAPU_ UNR_;
